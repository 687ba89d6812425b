"""A figure in the table of results never says more than its finding."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.overviews import privacy_cells
from privmatch.audit.overviews.mechanism_rows import mechanism_results
from privmatch.audit.overviews.words import bound, factor, share

LOSSES = st.floats(1e-9, 1e9) | st.sampled_from([0.0, 1.0, 1 + 1e-12, 1 - 1e-12, 0.99996])


@given(LOSSES, st.sampled_from([0.0, 0.1, 0.99999, 1.0, 1.0005]), st.booleans())
def test_a_bound_is_rounded_against_us_and_stays_on_its_side_of_the_claim(value, claim, up):
    rounded = float(bound(value, claim, up=up))
    assert rounded >= value if up else rounded <= value
    assert (rounded > claim) == (value > claim)
    assert rounded == pytest.approx(value, rel=0.01)


def test_awkward_figures():
    assert bound(math.inf, 1, up=False) == "∞"
    assert [share(each) for each in (0, 0.0004, 0.9998, 1)] == ["0.000", "0.0004", "0.999", "1.000"]
    assert [factor(each) for each in (0, 0.001, 1, 1e6)] == ["1.00", "1.00100", "2.72", "e^1e+06"]


def finding(id_, verdict="pass", **measured):
    return Finding(id_, Verdict(verdict), "", {"epsilon_claimed": 1.0, **measured}, "m")


def row_of(*findings):
    (row,) = mechanism_results(findings, None).table.rows
    return row[1:]


def test_the_best_sampled_bound_is_shown_at_the_confidence_of_both_together():
    both = [
        finding("privacy", epsilon_lower=0.5, confidence=0.99),
        finding("privacy-joint", "fail", epsilon_lower=1.239, confidence=0.98),
    ]
    assert row_of(*both) == ["fail", "1", "–", "–", "≥ 1.23 ✗", "–", "–"]
    assert privacy_cells.sampled_confidence([both], "epsilon") == "97%"


def test_a_broken_proof_gives_no_bound_and_refutes_nothing():
    broken = finding(
        "privacy-exact", "fail", epsilon_proven=None, epsilon_witnessed=0.0, breach="they differ"
    )
    assert row_of(broken)[2:4] == ["no bound ✗", "–"]
    assert not privacy_cells.refutes(privacy_cells.proven_cell(broken))


def test_what_a_users_noise_calls_spend_is_no_lower_bound():
    theirs = finding("privacy-exact", "fail", epsilon_witnessed=2.0)
    ours = finding("privacy-exact", "fail", epsilon_witnessed=2.0, epsilon_proven=2.0)
    assert (row_of(theirs)[2:4], row_of(ours)[2:4]) == (["–", "2 ✗"], ["≤ 2 ✗", "≥ 2 ✗"])
    cells = [privacy_cells.witnessed_cell(each, "epsilon") for each in (theirs, ours)]
    assert list(map(privacy_cells.refutes, cells)) == [False, True]


def test_a_mechanism_that_allocates_nothing_does_not_pass_on_its_privacy():
    nothing = finding("welfare", "not-applicable", ratio=None, supply_needed=900)
    row = row_of(finding("privacy", epsilon_lower=0.9, confidence=0.99), nothing)
    assert (row[0], row[-2]) == ("not-applicable", "none")
