"""Figures and names as an overview words them. A bound is never rounded in our favour."""

import math
from collections.abc import Callable, Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from privmatch.audit.findings import Finding


def figure(finding: Finding | None, key: str) -> float | None:
    """A measured number, if there is one. The finding may come from a stored report."""
    value = None if finding is None else finding.measured.get(key)
    if value == "inf":
        return math.inf
    return float(value) if isinstance(value, int | float) and not math.isnan(value) else None


def figures(findings: Iterable[Finding], key: str) -> list[float]:
    return [value for each in findings if (value := figure(each, key)) is not None]


def bound(value: float, claim: float, *, up: bool) -> str:
    """Three digits, or as many as it takes to be on the same side of the `claim` as the value."""
    if not value or math.isinf(value):
        return "∞" if value else "0"
    exact = Decimal(repr(value))
    for digits in range(3, 18):
        unit = Decimal(10) ** (exact.adjusted() + 1 - digits)
        rounded = exact.quantize(unit, ROUND_CEILING if up else ROUND_FLOOR)
        if (float(rounded) > claim) == (value > claim):
            break
    return f"{rounded.normalize():f}" if 1e-6 <= abs(rounded) < 1e6 else f"{rounded:g}"


def share(ratio: float) -> str:
    """Only all of it reads 1.000, and only none of it 0.000."""
    return (
        f"{ratio:.2g}"
        if 0 < ratio < 0.001
        else f"{0.999 if 0.999 < ratio < 1 - 1e-9 else ratio:.3f}"
    )


def joined(names: Iterable[str | None]) -> str:
    *others, last = dict.fromkeys(map(str, names))
    return f"{', '.join(others)} and {last}" if others else last


def span(values: Iterable[float], written: Callable[[float], str] = "{:,.0f}".format) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(written, (ordered[0], ordered[-1]))))


def factor(epsilon: float) -> str:
    """e^ε, for a reader who does not think in logarithms."""
    if epsilon > 20:
        return f"e^{epsilon:g}"
    if epsilon < 0.1:
        return f"{math.exp(epsilon):.{min(2 - math.floor(math.log10(epsilon or 1)), 16)}f}"
    return f"{math.exp(epsilon):.3g}" if epsilon < 6 else f"{math.exp(epsilon):,.0f}"
