"""Draw a chart as SVG. The same chart gives the same bytes."""

import io
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from privmatch.audit.findings import Chart
from privmatch.audit.report.text import printable

_COLOURS = "0072b2 d55e00 009e73 cc79a7 e69f00 56b4e9 555555 8c564b 9467bd bcbd22".split()  # noqa: SIM905
_STYLE: Any = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "svg.fonttype": "none",  # The viewer's fonts cover more scripts than ours.
    "svg.hashsalt": "privmatch",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
}
_LINES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "steps": {"drawstyle": "steps-post"},
    "points": {"linestyle": "none", "marker": "o", "markersize": 4},
}


def draw(chart: Chart) -> bytes:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        axes = figure.add_subplot()
        handles = _plot(axes, chart)
        _label(axes, chart)
        labels = [_short(series.label, 60) for series in chart.series]
        columns = max(1, min(5, 84 // (max(map(len, labels), default=0) + 8)))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def _plot(axes: Axes, chart: Chart) -> list[Any]:
    bars = sum(series.style == "bars" for series in chart.series)
    width, drawn = 0.8 / max(bars, 1), 0
    handles: list[Any] = []
    for index, series in enumerate(chart.series):
        x = np.asarray(series.x if len(series.x) else range(len(series.y)), dtype=float)
        y, colour = np.asarray(series.y, dtype=float), f"C{index}"
        if series.style == "bars":
            handles.append(axes.bar(x + (drawn - (bars - 1) / 2) * width, y, width, color=colour))
            drawn += 1
        elif bars and not len(series.x):  # A level to compare each group of bars with.
            handles.append(axes.hlines(y, x - 0.45, x + 0.45, color="#222222", linestyle="--"))
        else:
            handles += axes.plot(x, y, color=colour, **_LINES[series.style])
    return handles


def _label(axes: Axes, chart: Chart) -> None:
    axes.set_title(textwrap.fill(printable(chart.title), 72), loc="left", fontweight="bold")
    axes.set(xlabel=printable(chart.x_label), ylabel=printable(chart.y_label))
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.grid(axis="y" if chart.categories else "both", color="#e5e5e5")
    for axis, log in [(axes.xaxis, chart.log_x), (axes.yaxis, chart.log_y)]:
        axis.set_major_formatter(FuncFormatter(_tick))
        if not log:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        elif max(axis.get_view_interval()) > 20 * min(axis.get_view_interval()):
            axis.set_minor_formatter(NullFormatter())
        else:
            axis.set_minor_formatter(FuncFormatter(_minor_tick))
    if chart.categories:
        names = [_short(name, 24) for name in chart.categories]
        crowded = max(map(len, names)) * len(names) > 90
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if crowded else {}
        axes.set_xticks(range(len(names)), names, **slant)


def _tick(value: float, _: int) -> str:
    if abs(value) >= 1e7 or 0 < abs(value) < 1e-4:
        return f"{value:.3g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return f"{value:,.7g}"


def _minor_tick(value: float, position: int) -> str:
    return _tick(value, position) if f"{value:e}"[0] in "25" else ""


def _short(name: str, most: int) -> str:
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "…"
