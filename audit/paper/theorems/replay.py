"""Replay a statement's witness: run the statement as before, and look for the saved cases."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from privmatch.audit.findings import FALSE_ALARM_RATE, Finding, Verdict
from privmatch.audit.paper.theorems.run import STATEMENTS, check_statement, statement_named
from privmatch.audit.paper.theorems.witness import KIND, StatementWitness
from privmatch.audit.report.text import plain
from privmatch.audit.witnesses.file import parsing
from privmatch.mechanism.errors import InputError


def replay_statement(document: Mapping[str, Any], file: Path) -> Finding:
    """The verdict is the statement's, unless the saved cases were not reached."""
    with parsing(document, KIND, str(file)):
        saved = msgspec.convert(document, StatementWitness)
        if not (saved.violation or saved.counterexamples):
            raise ValueError("it holds no case")
        named = [statement_named(saved.statement).id] if saved.statement else []
    named = named or [id_ for id_ in STATEMENTS if id_.lower() == file.stem.lower()]
    rate = saved.error_rate or FALSE_ALARM_RATE / len(STATEMENTS)
    forms = [each.printed_form for each in saved.counterexamples]
    for id_ in named or (STATEMENTS if forms else ()):
        found = check_statement(id_, quick=saved.quick, seed=saved.seed or 0, error_rate=rate)
        again = (found.witness or {}).get("counterexamples", ())
        if named or [each["printed_form"] for each in again] == forms:
            return _compared(saved, found, plain(again))
    raise InputError(f"{file} does not say which statement it is for; name it as in thm-3.3.json")


def _compared(saved: StatementWitness, found: Finding, again: list[dict[str, Any]]) -> Finding:
    cases = saved.counterexamples
    shown = sum(any(case.printed_form == each["printed_form"] for each in again) for case in cases)
    same = sum(any(case.printed == each["printed"] for each in again) for case in cases)
    summary, unreached = found.summary, shown < len(cases)
    if cases:
        summary += (
            f" Of the {len(cases)} saved counterexamples, {shown} showed again, "
            f"{same} with the same input and figures."
        )
    if saved.violation and saved.seed is None and found.verdict == Verdict.PASS:
        unreached = True
        summary += " The saved violation's seed is in its report.json, which is not beside it."
    verdict = Verdict.INCONCLUSIVE if unreached and found.verdict == Verdict.PASS else found.verdict
    measured = {**found.measured, "saved": len(cases), "shown_again": shown, "identical": same}
    return replace(found, verdict=verdict, summary=summary, measured=measured)
