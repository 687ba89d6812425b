"""What checks return: verdicts and evidence as data. Renderers word and draw them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Literal, Self

FALSE_ALARM_RATE = 1e-3
"""The chance that any statistical test in a report fails a sound build. They share it."""


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    """The test lacked the power."""
    NOT_APPLICABLE = "not-applicable"
    """A premise is unmet. The summary says which, and by how much."""
    ERROR = "error"
    """The check itself crashed."""


@dataclass(frozen=True)
class Series:
    """One line or one set of bars. Bars stand on the chart's categories and need no `x`."""

    label: str
    y: Sequence[float]
    x: Sequence[float] = ()
    style: Literal["line", "dashed", "steps", "points", "bars"] = "line"


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    categories: Sequence[str] = ()
    log_x: bool = False
    log_y: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]


@dataclass(frozen=True)
class Finding:
    """One check's result. `measured` and `witness` hold only what JSON can: no arrays."""

    id: str
    verdict: Verdict
    summary: str
    """A plain sentence, or a few."""
    measured: Mapping[str, Any] = field(default_factory=dict)
    mechanism: str | None = None
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    witness: Mapping[str, Any] | None = None
    """The smallest case that shows the result. It is saved as a file of its own."""
    reproduce: str | None = None
    """A command that shows the result again."""

    def joined(self, verdict: Verdict, sentence: str, measured: Mapping[str, Any]) -> Self:
        """With a further test of the same promise. It can lower the verdict, and never raise it."""
        measured = {**self.measured, **measured}
        if verdict == Verdict.FAIL != self.verdict:
            summary = f"{sentence} Otherwise: {self.summary}"
            return replace(self, verdict=verdict, summary=summary, measured=measured)
        verdict = verdict if self.verdict == Verdict.PASS else self.verdict
        summary = f"{self.summary} {sentence}".rstrip()
        return replace(self, verdict=verdict, summary=summary, measured=measured)
