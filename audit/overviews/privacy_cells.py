"""The claimed, proven, witnessed and sampled privacy loss, as cells of a row of results."""

from collections.abc import Sequence

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.overviews.words import bound, figure, figures
from privmatch.audit.report.overview import ResultCell
from privmatch.audit.report.text import percent

_AT_LEAST, _AT_MOST = "≥ ", "≤ "


def claimed_cell(findings: Sequence[Finding], key: str) -> ResultCell:
    claims = figures(findings, f"{key}_claimed")
    return ResultCell(f"{claims[0]:g}") if claims else ResultCell()


def proven_cell(exact: Finding | None) -> ResultCell:
    if exact and exact.verdict == Verdict.FAIL and exact.measured.get("epsilon_proven", 0) is None:
        return ResultCell("no bound", (exact.id, exact.mechanism), is_fault=True)
    return _cell(exact, "epsilon", "proven", _AT_MOST, up=True)


def witnessed_cell(exact: Finding | None, key: str) -> ResultCell:
    """A replay of a user's code gives what its noise calls spend, which bounds nothing."""
    if exact and "epsilon_proven" in exact.measured:
        if exact.measured.get("breach"):  # The runs parted, so no ratio was worked out.
            return ResultCell()
        return _cell(exact, key, "witnessed", _AT_LEAST, up=False)
    return _cell(exact, key, "witnessed", "", up=bool(exact and exact.verdict != Verdict.FAIL))


def sampled_cell(findings: Sequence[Finding], key: str) -> ResultCell:
    best = max(_sampled(findings, key), key=lambda f: figure(f, f"{key}_lower") or 0, default=None)
    return _cell(best, key, "lower", _AT_LEAST, up=False)


def sampled_confidence(rows: Sequence[Sequence[Finding]], key: str) -> str:
    """Of any one row's cell. That is the best of several bounds, so their error rates add."""
    rates = (sum(1 - each for each in figures(_sampled(row, key), "confidence")) for row in rows)
    return percent(1 - max(rates))


def refutes(cell: ResultCell) -> bool:
    """Whether it is a lower bound above the claim. A broken proof does not show that much."""
    return cell.is_fault and cell.text.startswith(_AT_LEAST)


def _sampled(findings: Sequence[Finding], key: str) -> list[Finding]:
    return [each for each in findings if figure(each, f"{key}_lower") is not None]


def _cell(finding: Finding | None, key: str, kind: str, sign: str, *, up: bool) -> ResultCell:
    value, claim = figure(finding, f"{key}_{kind}"), figure(finding, f"{key}_claimed")
    if finding is None or value is None or claim is None:
        return ResultCell()
    is_fault = value > claim and finding.verdict == Verdict.FAIL
    return ResultCell(sign + bound(value, claim, up=up), (finding.id, finding.mechanism), is_fault)
