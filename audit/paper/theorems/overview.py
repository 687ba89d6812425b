"""The ledger at a glance, and its counterexamples in words."""

from collections.abc import Iterator, Sequence
from typing import Any

from privmatch.audit.findings import Finding, Table
from privmatch.audit.paper.theorems.verdict import CAVEAT
from privmatch.audit.report.text import shown


def overview(findings: Sequence[Finding]) -> Table:
    keys = ("as_printed", "cases", "smallest_margin", "margin_unit")
    return Table(
        f"The paper's statements. {CAVEAT}",
        ["Statement", "As repaired", "As printed", "Cases", "Smallest margin", "In"],
        [[f.id, str(f.verdict), *(f.measured.get(key) for key in keys)] for f in findings],
    )


def counterexample_lines(finding: Finding) -> Iterator[str]:
    witness = finding.witness or {}
    yield ""
    yield f"{finding.id}: {finding.measured['claim']}"
    yield f"  Method: {finding.measured['method']}"
    if "violation" in witness:
        yield f"  Broken by: {_case(witness['violation'])}"
    for example in witness.get("counterexamples", ()):
        printed, repaired = example["printed"], example["repaired"]
        yield f"  Wrong in print: {example['printed_form']}"
        yield f"    As printed: {_case(printed)}"
        if repaired is None:
            yield "    As repaired: this input is outside the premises"
        else:
            changed = {key: value for key, value in repaired.items() if printed.get(key) != value}
            yield f"    As repaired, on the same input: {_case(changed)}"


def _case(case: dict[str, Any]) -> str:
    return ", ".join(f"{key} {shown(value)}" for key, value in case.items() if value != ())
