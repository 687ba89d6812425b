"""The ledger at a glance, and its counterexamples in words."""

from collections.abc import Iterator, Sequence
from typing import Any

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.paper.theorems.errata import ErratumKind
from privmatch.audit.paper.theorems.run import STATEMENTS
from privmatch.audit.paper.theorems.verdict import CAVEAT
from privmatch.audit.report.text import shown


def overview(findings: Sequence[Finding]) -> Table:
    keys = ("as_printed", "kind", "cases", "smallest_margin", "margin_unit")
    return Table(
        f"The paper's statements. {headline(findings)} {CAVEAT}",
        ["Statement", "As repaired", "As printed", "Kind", "Cases", "Smallest margin", "In"],
        [[f.id, str(f.verdict), *(f.measured.get(key) for key in keys)] for f in findings],
    )


def headline(findings: Sequence[Finding]) -> str:
    """An error counts once, however many statements it shows in."""
    errors = [
        each
        for finding in findings
        for each in finding.measured.get("errata", ())
        if each["kind"] != ErratumKind.NO_ERROR
    ]
    breaking = {each["id"] for each in errors if each["refutes_statement"]}
    harmless = {each["id"] for each in errors} - breaking
    refuted = sum(finding.measured.get("as_printed") == "refuted" for finding in findings)
    passed = {finding.id for finding in findings if finding.verdict == Verdict.PASS}
    repaired = f"As repaired, {len(passed)} of {len(findings)} passed."
    if passed >= STATEMENTS.keys():  # The main results rest on the lemmas, so all must pass.
        repaired = f"The main results stand once repaired: all {len(passed)} statements passed."
    printed = (
        f"As printed, {len(breaking)} distinct "
        f"{'error breaks' if len(breaking) == 1 else 'errors break'} {refuted} of {len(findings)}"
    )
    if harmless:
        printed += f", and {len(harmless)} more {'breaks' if len(harmless) == 1 else 'break'} none"
    return f"{repaired} {printed}."


def counterexample_lines(finding: Finding) -> Iterator[str]:
    witness = finding.witness or {}
    notes = {each["id"]: each["note"] for each in finding.measured.get("errata", ())}
    yield ""
    yield f"{finding.id}: {finding.measured['claim']}"
    yield f"  Method: {finding.measured['method']}"
    if "violation" in witness:
        yield f"  Broken by: {_case(witness['violation'])}"
    for example in witness.get("counterexamples", ()):
        printed, repaired = example["printed"], example["repaired"]
        effect = "refutes" if example["refutes_statement"] else "does not refute"
        yield f"  On trial: {example['printed_form']}"
        yield f"    Kind: {example['kind']} ({notes[example['erratum']]}); {effect} the statement"
        yield f"    As printed: {_case(printed)}"
        if repaired is None:
            yield "    As repaired: this input is outside the premises"
        else:
            changed = {key: value for key, value in repaired.items() if printed.get(key) != value}
            yield f"    As repaired, on the same input: {_case(changed)}"


def _case(case: dict[str, Any]) -> str:
    return ", ".join(f"{key} {shown(value)}" for key, value in case.items() if value != ())
