"""From a statement's evidence to its finding.

The verdict is on the repaired statement and the code that ships. `as_printed` is on the printed
statement about the printed algorithm: it is "refuted" only if a run broke that very statement. A
broken step of a proof is reported, but leaves "holds", which means that no run broke the statement.
"""

from collections.abc import Sequence

from audit.findings import Finding, Table, Verdict
from audit.ledger.statement import Case, Contrast, Effort, Evidence, Statement

CAVEAT = "Running is evidence, not proof."


def judge(statement: Statement, evidence: Evidence, effort: Effort) -> Finding:
    repaired = [contrast.repaired for contrast in evidence.contrasts if contrast.repaired]
    cases = [*evidence.cases, *repaired]
    closest = min(cases, key=lambda case: (case.holds, case.margin), default=None)
    broken = [contrast for contrast in evidence.contrasts if not contrast.printed.holds]
    refuted = [contrast for contrast in broken if contrast.refutes_statement]
    steps = [contrast for contrast in broken if not contrast.refutes_statement]

    if closest is not None and not closest.holds:
        verdict = Verdict.FAIL
        failures = sum(not case.holds for case in cases)
        summary = f"Broken in {failures:,} of {len(cases):,} cases"
    elif not evidence.cases:
        verdict, summary = Verdict.NOT_APPLICABLE, f"Not tested: {evidence.unmet}"
    else:
        verdict = Verdict.PASS
        summary = f"Held in {len(cases):,} cases" + (" once repaired" if refuted else "")
    if refuted:
        summary += f"; refuted: {_listed(refuted)}"
    if steps:
        summary += f"; false, without refuting the statement: {_listed(steps)}"

    witness = {"counterexamples": [_shown(contrast) for contrast in broken]} if broken else {}
    if verdict is Verdict.FAIL and closest is not None:
        witness["violation"] = [_with_margin(closest)]
    return Finding(
        statement.id,
        verdict,
        f"{summary}.",
        {
            "claim": statement.claim,
            "method": statement.method,
            "cases": len(cases),
            "smallest_margin": closest and float(closest.margin),
            "margin_unit": evidence.margin_unit,
            "as_printed": "refuted" if refuted else "holds",
            "caveat": CAVEAT,
            **evidence.measured,
        },
        tables=[*_side_by_side(evidence.contrasts), *evidence.tables],
        charts=evidence.charts,
        witness=witness or None,
        reproduce=reproduce(statement, effort),
    )


def reproduce(statement: Statement, effort: Effort) -> str:
    return f"privmatch theorems {statement.id} --seed {effort.seed}" + " --quick" * effort.quick


def _listed(contrasts: Sequence[Contrast]) -> str:
    return " and ".join(contrast.printed_form for contrast in contrasts)


def _with_margin(case: Case) -> dict[str, object]:
    return {**case.shown, "margin": float(case.margin)}


def _shown(contrast: Contrast) -> dict[str, object]:
    return {
        "printed_form": contrast.printed_form,
        "refutes_statement": contrast.refutes_statement,
        "printed": _with_margin(contrast.printed),
        "repaired": contrast.repaired and _with_margin(contrast.repaired),
    }


def _side_by_side(contrasts: Sequence[Contrast]) -> list[Table]:
    rows: list[list[str | float | None]] = [
        [c.printed_form, float(c.printed.margin), c.repaired and float(c.repaired.margin)]
        for c in contrasts
    ]
    columns = ["On trial", "Margin as printed", "Margin repaired"]
    return [Table("As printed and repaired, on the same input", columns, rows)] if rows else []
