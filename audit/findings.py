"""What checks return: verdicts and evidence as data. Renderers word and draw them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Literal, Self

FALSE_ALARM_RATE = 1e-3
"""The chance that any statistical test in a report fails a sound build. They share it."""


class Verdict(StrEnum):
    """The outcome of a check, or of a whole report.

    Each member is also a string, so `report.verdict == "pass"` works.

    Attributes:
        PASS: No fault was found. That is evidence, and not proof, that there is none.
        FAIL: A fault was found.
        INCONCLUSIVE: The test was too weak to decide, for example because it had too few runs.
        NOT_APPLICABLE: The promise has a premise that is unmet here, so it was not tested. The
            finding's summary says which premise, and by how much.
        ERROR: The check itself crashed.
    """

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    NOT_APPLICABLE = "not-applicable"
    ERROR = "error"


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
    """The result of one check, with its evidence.

    `measured` and `witness` hold only what JSON can, so they have lists in place of arrays.

    Attributes:
        id: The check's id, such as `"welfare"` or `"privacy"`.
        verdict: Its outcome.
        summary: What was found, in a plain sentence or a few.
        measured: The figures behind the verdict, by name. The keys depend on the check.
        mechanism: The name of the mechanism that was checked, if the check is about one.
        tables: The tables that a report shows with this finding.
        charts: The charts that a report draws with this finding.
        witness: The smallest case that shows the result, if there is one. A saved report gives it
            a file of its own.
        reproduce: A command that shows the result again, if there is one.
    """

    id: str
    verdict: Verdict
    summary: str
    measured: Mapping[str, Any] = field(default_factory=dict)
    mechanism: str | None = None
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    witness: Mapping[str, Any] | None = None
    reproduce: str | None = None

    def joined(self, verdict: Verdict, sentence: str, measured: Mapping[str, Any]) -> Self:
        """With a further test of the same promise. It can lower the verdict, and never raise it."""
        measured = {**self.measured, **measured}
        if verdict == Verdict.FAIL != self.verdict:
            summary = f"{sentence} Otherwise: {self.summary}"
            return replace(self, verdict=verdict, summary=summary, measured=measured)
        verdict = verdict if self.verdict == Verdict.PASS else self.verdict
        summary = f"{self.summary} {sentence}".rstrip()
        return replace(self, verdict=verdict, summary=summary, measured=measured)
