"""Save a report in every format."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from privmatch.audit.findings import Chart, Finding
from privmatch.audit.report.figures import draw
from privmatch.audit.report.json_report import render_json
from privmatch.audit.report.junit import render_junit
from privmatch.audit.report.pages import Drawing, render_html, render_markdown
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import label, strict_json
from privmatch.mechanism.atomic import write_together


def save_report(report: Report, folder: Path, *, strict: bool = False) -> None:
    """Write all of the report's files, or none."""
    files: dict[str, bytes] = {}
    drawings = []
    for chart in [*report.charts, *(c for finding in report.findings for c in _charts(finding))]:
        drawing = Drawing(chart, _free_name(files, "figures", chart.title, "svg"), draw(chart))
        drawings.append(drawing)
        files[drawing.path] = drawing.svg
    files |= {
        path: strict_json(each.witness).encode() for path, each in witness_files(report).items()
    }
    files["report.html"] = render_html(report, drawings).encode()
    files["report.md"] = render_markdown(report, drawings).encode()
    files["junit.xml"] = render_junit(report, strict)
    files["report.json"] = render_json(report).encode()
    write_together(folder, files)


def witness_files(report: Report) -> dict[str, Finding]:
    """Each finding that has a witness, by the witness's path in the report's folder."""
    files: dict[str, Finding] = {}
    for finding in report.findings:
        if finding.witness is not None:
            files[_free_name(files, "witnesses", label(finding), "json")] = finding
    return files


def _charts(finding: Finding) -> list[Chart]:
    """Each title names its mechanism."""
    suffix = f": {finding.mechanism}" if finding.mechanism else ""
    return [replace(chart, title=chart.title + suffix) for chart in finding.charts]


def _free_name(taken: Collection[str], folder: str, title: str, suffix: str) -> str:
    stem = re.sub(r"[^a-z0-9.]+", "-", title.lower().replace("ε", "epsilon"))[:70].strip("-.")
    names = (
        f"{folder}/{stem}{f'-{n}' if n > 1 else ''}.{suffix}" for n in range(1, len(taken) + 2)
    )
    return next(name for name in names if name not in taken)
