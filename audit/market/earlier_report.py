"""`--baseline`: what an earlier JSON report found."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.baselines import Baselines
from privmatch.audit.report.json_report import SCHEMA
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.json_text import parse_json
from privmatch.mechanism.files.text import read_text

_REMEDY = "give the report.json of an earlier `privmatch audit` of this market"
MOST_RATIOS = 200
"""A report keeps the share of the optimum in this many of its trials."""


@dataclass(frozen=True)
class EarlierWelfare:
    """The keys of a `welfare` finding that a comparison needs."""

    optimum: float
    ratio: float | None
    worst_ratio: float | None = None
    trials: int = 0
    ratios: list[float] | None = None
    lottery_ratio: float | None = None
    shares_on_offer: dict[str, float] | None = None

    @property
    def shares(self) -> list[float]:
        """The share of the optimum in each trial, or a value that it is known to have reached.

        Where a report has only the median and the worst, half of the trials reached the median.
        """
        if self.ratios is not None:
            return self.ratios[:MOST_RATIOS]
        if self.ratio is None or self.worst_ratio is None:
            return []
        trials = min(self.trials, MOST_RATIOS)
        return [self.worst_ratio] * (trials // 2) + [self.ratio] * (trials - trials // 2)


@dataclass(frozen=True)
class _StoredCheck:
    id: str
    mechanism: str | None = None
    measured: dict[str, Any] | None = None
    verdict: Any = None


@dataclass(frozen=True)
class EarlierReport:
    findings: list[Finding]
    """Each has its verdict and `measured`. A check with no known verdict is left out."""
    audited_code: dict[str, str]
    welfare: dict[str, EarlierWelfare]
    """By mechanism."""


def require_same_market(
    earlier: EarlierReport, path: str | Path, now: Baselines, one_good: bool
) -> None:
    """The shares in a report of another market say nothing about this one.

    The lottery's share tells markets apart only where bidders want `one_good`. Else it is a draw.
    """
    for each in earlier.welfare.values():
        if not all(0 <= share < math.inf for share in each.shares):
            raise InputError(f"{path}: a share of the optimum is negative; {_REMEDY}, unchanged")
        figures = {"optimum": (each.optimum, now.optimum)}
        if one_good and each.lottery_ratio is not None:
            figures["lottery welfare"] = each.lottery_ratio * each.optimum, now.lottery
        for name, (theirs, ours) in figures.items():
            if not math.isclose(theirs, ours, rel_tol=1e-6):
                raise InputError(
                    f"{path}: it is of another market or supply, whose {name} is {theirs:,.7g} and "
                    f"not {ours:,.7g}; {_REMEDY}"
                )


def read_earlier_report(path: str | Path) -> EarlierReport:
    document = parse_json(read_text(path), str(path))
    if not isinstance(document, dict) or "checks" not in document:
        raise InputError(f"{path}: this is not a report; {_REMEDY}")
    if document.get("schema") != SCHEMA:
        raise InputError(f"{path}: schema {document.get('schema')!r} is unknown; upgrade privmatch")
    try:
        checks = msgspec.convert(document["checks"], list[_StoredCheck])
        welfare = {
            check.mechanism: msgspec.convert(check.measured, EarlierWelfare)
            for check in checks
            if check.id == "welfare" and check.mechanism and check.measured
        }
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: {error}; {_REMEDY}, unchanged") from None
    if not welfare:
        raise InputError(f"{path}: it has no `welfare` check of a mechanism; {_REMEDY}")
    findings = [
        Finding(check.id, Verdict(check.verdict), "", check.measured or {}, check.mechanism)
        for check in checks
        if check.verdict in list(Verdict)
    ]
    code = document.get("audited_code")
    hashes = {name: str(each) for name, each in code.items()} if isinstance(code, dict) else {}
    return EarlierReport(findings, hashes, welfare)
