"""Each statement's quick check rejects claims that are close to it and false."""

from dataclasses import replace
from functools import partial

import pytest

from privmatch.audit.findings import FALSE_ALARM_RATE, Verdict
from privmatch.audit.paper.theorems import end_to_end
from privmatch.audit.paper.theorems.run import STATEMENTS, check_neighbour, check_statement
from privmatch.audit.paper.theorems.runners import as_shipped
from privmatch.audit.paper.theorems.statement import FalseNeighbour, StatementEffort
from privmatch.mechanism.auction.pmatch import PMatch

RATE = FALSE_ALARM_RATE / len(STATEMENTS)
NEIGHBOURS = [
    pytest.param(statement, neighbour, id=f"{statement.id}: {neighbour.change}")
    for statement in STATEMENTS.values()
    for neighbour in statement.neighbours
]


def test_every_statement_has_a_neighbour_that_goes_through_its_own_check():
    for statement in STATEMENTS.values():
        assert {each.run.func for each in statement.neighbours} == {statement.run}, statement.id


@pytest.mark.parametrize(("statement", "neighbour"), NEIGHBOURS)
def test_the_quick_check_rejects_the_neighbour(statement, neighbour):
    finding = check_neighbour(statement, neighbour, seed=0, error_rate=RATE)
    assert finding.verdict == Verdict.FAIL, finding.summary
    assert finding.witness["violation"]["margin"] < 0


def test_a_full_check_that_accepts_a_neighbour_is_inconclusive(monkeypatch):
    statement = STATEMENTS["lem-3.2"]
    quick_only = replace(statement, run=lambda effort: statement.run(replace(effort, quick=True)))
    true_one = FalseNeighbour("no change", partial(statement.run))
    for neighbours, verdict, rejected in [
        (statement.neighbours, Verdict.PASS, True),
        ([true_one], Verdict.INCONCLUSIVE, False),
    ]:
        monkeypatch.setitem(STATEMENTS, statement.id, replace(quick_only, neighbours=neighbours))
        finding = check_statement(statement.id, quick=False, seed=0, error_rate=RATE)
        assert finding.verdict == verdict
        assert finding.measured["false_neighbours_rejected"] == {neighbours[0].change: rejected}


def test_a_market_on_which_a_lottery_reaches_the_floor_is_no_trial():
    one_good = end_to_end.Setting(alpha=0.1, epsilon=2e5, bidders=84_000, supply=(80_000,))
    effort = StatementEffort(0, True, RATE)
    evidence = end_to_end.welfare_trials(PMatch(), [one_good], effort, as_shipped)
    assert not evidence.cases
    assert "blind lottery" in evidence.unmet
