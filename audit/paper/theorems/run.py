"""Check the paper's statements by id."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.paper.theorems.statement import FalseNeighbour, Statement, StatementEffort
from privmatch.audit.paper.theorems.statements import (
    billboard,
    bundle_lemmas,
    bundle_privacy,
    bundle_welfare,
    counter,
    definitions,
    laplace,
    lower_bounds,
    matching_lemmas,
    matching_privacy,
    matching_welfare,
)
from privmatch.audit.paper.theorems.verdict import judge, reproduce
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError


def _place(statement: Statement) -> tuple[str, int]:
    section, number = statement.id.partition("-")[2].split(".")
    return section, int(number)


_UNORDERED = [
    *counter.STATEMENTS,
    *definitions.STATEMENTS,
    *billboard.STATEMENTS,
    *matching_privacy.STATEMENTS,
    *matching_lemmas.STATEMENTS,
    *matching_welfare.STATEMENTS,
    *bundle_privacy.STATEMENTS,
    *bundle_lemmas.STATEMENTS,
    *bundle_welfare.STATEMENTS,
    *lower_bounds.STATEMENTS,
    *laplace.STATEMENTS,
]
STATEMENTS = {statement.id: statement for statement in sorted(_UNORDERED, key=_place)}
"""By id, in the order of the paper."""


def check_statements(
    ids: Iterable[str] = (),
    *,
    quick: bool,
    seed: int,
    error_rate: float,
    workers: Workers | None = None,
) -> list[Finding]:
    """A finding for each of `ids`, or for every statement if there are none.

    Sound code fails any of them with probability at most `error_rate`. Each takes the same share of
    that whichever others are asked for, so a statement gives the same finding alone.
    """
    chosen = list(dict.fromkeys(statement_named(id_).id for id_ in ids)) or list(STATEMENTS)
    check = partial(
        check_statement, quick=quick, seed=seed, error_rate=error_rate / len(STATEMENTS)
    )
    return list((workers or Workers()).map(check, chosen, label="statements"))


def check_statement(id_: str, *, quick: bool, seed: int, error_rate: float) -> Finding:
    """One statement's finding, as a task for a worker. `error_rate` is for this check alone.

    Unless it is quick, a pass also needs each false neighbour to be rejected.
    """
    statement, asked = statement_named(id_), StatementEffort(seed, quick, error_rate)
    try:
        finding = judge(statement, statement.run(_own_seed(statement, asked)), asked)
        return finding if quick else _with_neighbours(finding, statement, asked)
    except Exception as error:
        return Finding(
            statement.id,
            Verdict.ERROR,
            f"The check crashed ({type(error).__name__}: {' '.join(str(error).split())}).",
            {"claim": statement.claim, "method": statement.method},
            reproduce=reproduce(statement, asked),
        )


def check_neighbour(
    statement: Statement, neighbour: FalseNeighbour, *, seed: int, error_rate: float
) -> Finding:
    """The statement's quick check on its neighbour, whose verdict should be a failure."""
    asked = StatementEffort(seed, True, error_rate)
    evidence = neighbour.run(_own_seed(statement, asked))
    return judge(statement, replace(evidence, contrasts=()), asked)


def _with_neighbours(finding: Finding, statement: Statement, asked: StatementEffort) -> Finding:
    check = partial(check_neighbour, statement, seed=asked.seed, error_rate=asked.error_rate)
    rejected = {each.change: check(each).verdict == Verdict.FAIL for each in statement.neighbours}
    finding = replace(finding, measured={**finding.measured, "false_neighbours_rejected": rejected})
    accepted = [change for change, failed in rejected.items() if not failed]
    if not accepted or finding.verdict != Verdict.PASS:
        return finding
    summary = f"{finding.summary} But the check did not reject a false neighbour: {accepted[0]}."
    return replace(finding, verdict=Verdict.INCONCLUSIVE, summary=summary)


def _own_seed(statement: Statement, asked: StatementEffort) -> StatementEffort:
    return replace(asked, seed=seed_for(asked.seed, statement.id))


def statement_named(id_: str) -> Statement:
    for statement in STATEMENTS.values():
        if statement.id.casefold() == id_.casefold():
            return statement
    raise InputError(f"the paper has no statement {id_!r}; choose from {', '.join(STATEMENTS)}")
