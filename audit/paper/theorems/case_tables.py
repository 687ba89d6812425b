"""The cases in a statement's witness, in words."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from privmatch.audit.findings import Table
from privmatch.audit.paper.theorems.scenario import FOREVER, Errors
from privmatch.audit.report.text import shown
from privmatch.mechanism.parameters import Parameters

_USUAL = {"bid_errors": (), "halting_errors": (), "slots": (), "bundle_size": 1, "shuffle": 0}
_NAMES = {
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "epsilon": "ε",
    "theta": "θ",
    "rho": "ρ",
    "error_bound": "counting error at most",
    "bid_errors": "the bid counters err by",
    "halting_errors": "the halting counter errs by",
    "shuffle": "seed of the bidders' order",
}


def case_tables(witness: Mapping[str, Any]) -> list[Table]:
    tables = []
    if "violation" in witness:
        tables.append(Table("What broke it", ["Case"], [[_in_words(witness["violation"])]]))
    rows = []
    for each in witness.get("counterexamples", ()):
        printed, repaired = each["printed"], each["repaired"]
        changed = {key: now for key, now in (repaired or {}).items() if printed.get(key) != now}
        after = "outside the premises" if repaired is None else _in_words(changed)
        rows.append([each["printed_form"], _in_words(printed), after])
    columns = ["On trial", "The case, as printed", "What the repair changes"]
    return tables + [Table("The counterexamples", columns, rows)] * bool(rows)


def _in_words(case: Mapping[str, Any]) -> str:
    """What is at its default is left out."""
    parts = []
    for key, value in case.items():
        name = _NAMES.get(key, key.replace("_", " "))
        if key == "margin_unit" or (key in _USUAL and value in (_USUAL[key], [])):
            continue
        if key == "parameters":
            usual = asdict(Parameters())
            parts.append(_in_words({k: v for k, v in value.items() if v != usual[k]}))
        elif key in ("bidders", "neighbour") and "parameters" in case:
            kinds = (f"{count:,} with values {shown(values)}" for count, values in value)
            parts.append(f"{name}: {', then '.join(kinds)}")
        elif key in ("bid_errors", "halting_errors"):
            counters = value if key == "bid_errors" else [value]
            parts.append(f"{name} {' and '.join(map(_errors, counters))}")
        elif key == "margin" and "margin_unit" in case:
            parts.append(f"margin {shown(value)} ({case['margin_unit']})")
        else:
            parts.append(f"{name} {shown(value)}")
    return "; ".join(filter(None, parts))


def _errors(errors: Errors) -> str:
    stretches = (
        f"{size} {'from then on' if steps >= FOREVER else f'for {steps:,} steps'}"
        for steps, size in errors
    )
    return ", then ".join(stretches).replace("for 1 steps", "for 1 step") or "0"
