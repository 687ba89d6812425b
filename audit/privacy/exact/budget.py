"""A transcript's budget: what each line of code that adds noise has spent."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from privmatch.audit.findings import Table
from privmatch.audit.privacy.exact.sites import Site, short_path


class BudgetLine(NamedTuple):
    site: Site
    noise: str
    values: int
    values_moved: int
    moved: float | None
    """How far an input moved between the two runs: the one that moved farthest for its scale."""
    scale: float | None
    loss: float
    """What these values would spend by themselves."""
    weight: float
    """The same, in a unit that adds up over the lines."""


def shares(lines: Sequence[BudgetLine]) -> list[float]:
    infinite = [math.isinf(line.weight) for line in lines]
    weights = [float(each) for each in infinite] if any(infinite) else [x.weight for x in lines]
    return [weight / (sum(weights) or 1) for weight in weights]


def budget_json(lines: Sequence[BudgetLine]) -> list[dict[str, Any]]:
    return [
        {
            "file": short_path(line.site.file),
            "line": line.site.line,
            "called_from": line.site.caller and str(line.site.caller),
            **{name: getattr(line, name) for name in line._fields[1:-1]},
            "share": share,
        }
        for line, share in zip(lines, shares(lines), strict=True)
    ]


def budget_table(lines: Sequence[BudgetLine], symbol: str) -> Table:
    columns = ("Line", "Noise", "Values moved", "Largest move", "Scale", f"{symbol} alone", "Share")
    rows = [
        (
            str(line.site),
            line.noise,
            f"{line.values_moved:,} of {line.values:,}",
            *(line.moved, line.scale, line.loss),
            f"{share:.0%}",
        )
        for line, share in zip(lines, shares(lines), strict=True)
    ]
    return Table("Noise calls", columns, rows)
