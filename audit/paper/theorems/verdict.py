"""From a statement's evidence to its finding.

The verdict is on the repaired statement and the code that ships. `as_printed` is on the printed
statement about the printed algorithm. It is "refuted" only if a run broke just what that statement
says. A false step of a proof is reported too, but leaves "holds", which means no more than that no
run broke the statement. `kind` is that of the most serious error that refutes it, or if none does,
of the most serious that showed.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.market.frequency import frequency_verdict
from privmatch.audit.paper.theorems.case_tables import case_tables
from privmatch.audit.paper.theorems.errata import ErratumKind
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.paper.theorems.witness import to_json

CAVEAT = "Running is evidence, not proof."


def judge(statement: Statement, evidence: StatementEvidence, effort: StatementEffort) -> Finding:
    unit = evidence.margin_unit
    tried = [*evidence.cases, *(each.repaired for each in evidence.contrasts if each.repaired)]
    cases = [case for case in tried if not case.undecided]
    broken = sorted((case for case in cases if not case.holds), key=lambda case: case.may_break)
    false = [each for each in evidence.contrasts if not each.printed.holds]
    refuted = [each for each in false if each.refutes_statement]

    verdict, summary = _verdict(evidence, cases, effort.error_rate)
    if reasons := [case.undecided for case in tried if case.undecided]:
        verdict = Verdict.INCONCLUSIVE if verdict == Verdict.PASS else verdict
        summary += f"; {len(reasons):,} more could not be judged ({reasons[0]})"
    if refuted:
        summary += f"; refuted as printed: {_listed(refuted)}"
    if others := [each for each in false if not each.refutes_statement]:
        lead = "besides that" if refuted else "not refuted as printed"
        summary += f"; {lead}: {_listed(others)}"
    kinds = {each.cause.kind for each in refuted or false}

    margins: dict[str, float] = {}
    for case in sorted(cases, key=lambda case: case.margin):
        margins.setdefault(case.unit or unit, float(case.margin))
    measured = {
        "claim": statement.claim,
        "method": statement.method,
        "cases": len(cases),
        "broken": len(broken),
        "smallest_margin": margins.pop(unit, None),
        "margin_unit": unit,
        **({"other_margins": margins} if margins else {}),
        "as_printed": "refuted" if refuted else "holds",
        "kind": next((kind.value for kind in ErratumKind if kind in kinds), None),
        "errata": _errata(false),
        "error_rate": effort.error_rate,
        "caveat": CAVEAT,
        **evidence.measured,
    }
    witness: dict[str, Any] = {"violation": _shown(broken[0], unit)} if broken else {}
    if false:
        witness["counterexamples"] = [_counterexample(each, unit) for each in false]
    return Finding(
        statement.id,
        verdict,
        f"{summary}.",
        measured,
        tables=[*_side_by_side(evidence.contrasts, unit), *case_tables(witness)],
        witness=to_json(statement, effort, witness) if witness else None,
        reproduce=reproduce(statement, effort),
    )


def reproduce(statement: Statement, effort: StatementEffort) -> str:
    return f"privmatch theorems {statement.id} --seed {effort.seed}" + " --quick" * effort.quick


def _verdict(
    evidence: StatementEvidence, cases: Sequence[StatementCase], error_rate: float
) -> tuple[Verdict, str]:
    broken = sum(not case.holds for case in cases)
    tally = f"{'The repaired statement' if evidence.contrasts else 'It'} held in "
    tally += f"{len(cases) - broken:,} of {len(cases):,} cases"
    if any(not (case.holds or case.may_break) for case in cases):
        return Verdict.FAIL, tally
    if not evidence.cases:
        return Verdict.NOT_APPLICABLE, f"Not tested: {evidence.unmet}"
    trials = [case.may_break for case in cases if case.may_break]
    if not trials:
        return Verdict.PASS, tally
    gamma = max(trials)
    tally += f", of which {len(trials):,} were trials that may each break with chance {gamma:g}"
    if frequency_verdict(len(trials), len(trials), gamma, error_rate) != Verdict.FAIL:
        return Verdict.INCONCLUSIVE, f"{tally}: too few for any number of breaks to fail it"
    return frequency_verdict(broken, len(trials), gamma, error_rate), tally


def _listed(contrasts: Sequence[Contrast]) -> str:
    causes = dict.fromkeys(contrast.cause for contrast in contrasts)
    return ", and ".join(f"{cause.kind} ({cause.note})" for cause in causes)


def _errata(false: Sequence[Contrast]) -> list[dict[str, Any]]:
    refuting = {each.cause for each in false if each.refutes_statement}
    return [
        {**asdict(cause), "kind": cause.kind.value, "refutes_statement": cause in refuting}
        for cause in dict.fromkeys(each.cause for each in false)
    ]


def _shown(case: StatementCase, unit: str) -> dict[str, Any]:
    return {**case.shown, "margin": float(case.margin), "margin_unit": case.unit or unit}


def _counterexample(contrast: Contrast, unit: str) -> dict[str, Any]:
    return {
        "printed_form": contrast.printed_form,
        "refutes_statement": contrast.refutes_statement,
        "erratum": contrast.cause.id,
        "kind": contrast.cause.kind.value,
        "printed": _shown(contrast.printed, unit),
        "repaired": _shown(contrast.repaired, unit) if contrast.repaired else None,
    }


def _side_by_side(contrasts: Sequence[Contrast], unit: str) -> list[Table]:
    def margin(case: StatementCase | None) -> str:
        if case is None:
            return "outside the premises"
        return f"{round(case.margin, 6) + 0:,.6g} ({case.unit or unit})"

    rows = [
        [each.printed_form, each.cause.kind.value, margin(each.printed), margin(each.repaired)]
        for each in contrasts
    ]
    columns = ["On trial", "Kind", "Margin as printed", "Margin repaired"]
    return [Table("As printed and repaired, on the same input", columns, rows)] if rows else []
