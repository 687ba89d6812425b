"""The overviews of `privmatch theorems` and `privmatch bounds`, and how the paper differs."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.overviews.untested import not_applicable
from privmatch.audit.overviews.words import joined
from privmatch.audit.paper.theorems.errata import ErratumKind
from privmatch.audit.paper.theorems.run import STATEMENTS
from privmatch.audit.report.overview import (
    Note,
    Overview,
    ResultCell,
    ResultRow,
    Results,
    Section,
)
from privmatch.audit.report.text import shown
from privmatch.audit.report.topics import title_of
from privmatch.mechanism.files.names import counted

_PAPER = "Private Matchings and Allocations (Hsu, Huang, Roth, Roughgarden and Wu, STOC 2014)"
_ONLY_RUN = Note(
    "The proofs", "Each claim was run on some cases, so it may still be false on others."
)


def theorems_overview(findings: Sequence[Finding], named: Collection[str], quick: bool) -> Overview:
    """`named` are the ids that were asked for, if not all were."""
    rows = [
        ResultRow(
            ResultCell(title_of(each.id), (each.id, None)),
            each.verdict,
            [
                ResultCell(_as_printed(each), is_fault=is_refuted(each)),
                ResultCell(shown(each.measured.get("cases"))),
                ResultCell(shown(each.measured.get("kind"))),
            ],
        )
        for each in findings
    ]
    columns = {"": ["As printed", "Cases", "Most serious error"]}
    notes = [
        Note("As repaired", "", "With the corrections below. The verdict is on this form."),
        Note("As printed", "", "Read to the letter. Refuted means that a run broke it."),
    ]
    untested = [_ONLY_RUN, *not_applicable(findings)]
    if left := len(STATEMENTS) - len(findings):
        untested.append(Note("Other statements", f"{left} more were not asked for."))
    if quick:
        text = "--quick does not confirm that each check would reject a false statement."
        untested.append(Note("The checks' power", text))
    refuted = sum(map(is_refuted, findings))
    return Overview(
        claims=[Note("Claim", f"The statements of {_PAPER} hold once its errors are repaired.")],
        results=Results("Statement", columns, rows, notes, verdict_heading="As repaired"),
        caveats=[f"As printed, {refuted} of {len(findings)} were refuted."] * bool(refuted),
        untested=untested,
        paper=paper_section(findings),
        in_full=named,
    )


def bounds_overview(findings: Sequence[Finding]) -> Overview:
    claim = f"No private mechanism can beat the limits in Section 5 of {_PAPER}."
    return Overview([Note("Claim", claim)], untested=[_ONLY_RUN, *not_applicable(findings)])


def paper_section_of_audit(
    statements: Sequence[Finding], from_paper: Sequence[str]
) -> Section | None:
    """`from_paper` names the audited mechanisms that the paper describes."""
    source = f"The paper is {_PAPER}."
    if from_paper:
        source += f" The code of {joined(from_paper)} follows it, with its errors repaired."
    if statements:
        tested = "Its statements were run on small cases, which is no proof."
        return replace(paper_section(statements), opening=f"{source} {tested}")
    text = "Its statements were not run here. privmatch theorems runs them, and lists its errors."
    return Section(text, opening=source) if from_paper else None


def paper_section(findings: Sequence[Finding]) -> Section:
    breaking, others = _errors(findings)
    tables = [
        _table("Errors that break a statement", breaking),
        _table("Errors that broke no statement in any run", others),
    ]
    shown_first, folded = ([table] * bool(table.rows) for table in tables)
    return Section(headline(findings), shown_first, folded)


def headline(findings: Sequence[Finding]) -> str:
    """An error counts once, however many statements it shows in."""
    breaking, harmless = _errors(findings)
    refuted = sum(map(is_refuted, findings))
    passed = {finding.id for finding in findings if finding.verdict == Verdict.PASS}
    repaired = f"As repaired, {len(passed)} of {len(findings)} passed."
    if passed >= STATEMENTS.keys():  # The main results rest on the lemmas, so all must pass.
        repaired = f"The main results stand once repaired: all {len(passed)} statements passed."
    printed = (
        f"As printed, {len(breaking)} distinct "
        f"{'error breaks' if len(breaking) == 1 else 'errors break'} {refuted} of {len(findings)}"
    )
    if harmless:
        printed += f"; {counted(len(harmless), 'other error')} broke none"
    return f"{repaired} {printed}."


_Errors = dict[tuple[str, str], list[str]]
"""The statements that each error shows in, by its kind and its repair."""


def _errors(findings: Sequence[Finding]) -> tuple[_Errors, _Errors]:
    """Those that refute some statement, and the others."""
    found: list[tuple[str, dict[str, Any]]] = [
        (finding.id, each)
        for kind in ErratumKind
        for finding in findings
        for each in finding.measured.get("errata", ())
        if each["kind"] == kind != ErratumKind.NO_ERROR
    ]
    refuting = {each["id"] for _, each in found if each["refutes_statement"]}
    breaking: _Errors = {}
    others: _Errors = {}
    for statement, each in found:
        if each["refutes_statement"] or each["id"] not in refuting:
            group = breaking if each["refutes_statement"] else others
            group.setdefault((each["kind"], each["note"]), []).append(title_of(statement))
    return breaking, others


def _table(title: str, errors: _Errors) -> Table:
    rows = [
        (joined(statements), note[0].upper() + note[1:], kind)
        for (kind, note), statements in errors.items()
    ]
    return Table(title, ("Where", "The repair", "Kind of error"), rows)


def is_refuted(finding: Finding) -> bool:
    return finding.measured.get("as_printed") == "refuted"


def _as_printed(finding: Finding) -> str:
    return shown(finding.measured.get("as_printed")).replace("holds", "not refuted")
