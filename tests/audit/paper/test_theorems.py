"""Each statement holds as repaired, and fails when the code beneath it is broken."""

import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from privmatch.audit.findings import Verdict
from privmatch.audit.overviews.paper import headline, paper_section
from privmatch.audit.paper.theorems import errata, run, transcripts
from privmatch.audit.paper.theorems.run import STATEMENTS, check_statement
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.paper.theorems.statements import counter, definitions, laplace, lower_bounds
from privmatch.audit.paper.theorems.verdict import judge
from privmatch.audit.privacy.exact.shipped.comparison import Comparison
from privmatch.mechanism.auction import rounds
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.auction.pmatch import PMatch

HOLD_AS_PRINTED = {"lem-3.2", "def-4.4", "lem-4.7", "thm-5.1", "thm-5.3", "thm-5.4"}
HOLD_AS_PRINTED |= {"thm-A.1", "lem-A.3", "thm-3.3", "thm-3.4", "thm-4.1", "thm-3.11", "def-3.1"}
KINDS = {
    "false as stated": {"thm-5.2", "rem-4.3"},
    "a constant or off by one": {"thm-2.5", "lem-3.8", "lem-3.9", "lem-3.10", "lem-4.5"},
    "a slip in pseudocode": {"thm-3.5", "lem-3.7", "thm-4.2", "lem-4.6", "lem-4.8"},
    "a proof step fails": {"thm-3.3", "thm-3.4", "thm-3.11", "thm-4.1", "thm-5.1"},
    "not an error": {"def-3.1", "def-4.4"},
    None: {"lem-3.2", "lem-4.7", "thm-5.3", "thm-5.4", "thm-A.1", "lem-A.3"},
}


def check(id_):
    return check_statement(id_, quick=True, seed=0, error_rate=1e-5)


checked = cache(check)


def test_there_are_25_statements():
    assert len(STATEMENTS) == 25


@pytest.mark.parametrize("id_", STATEMENTS)
def test_the_repaired_statement_holds(id_):
    finding = checked(id_)
    assert finding.verdict == Verdict.PASS, finding.summary
    assert finding.measured["cases"] > 0
    assert finding.measured["smallest_margin"] >= 0
    assert finding.measured["as_printed"] == ("holds" if id_ in HOLD_AS_PRINTED else "refuted")
    for example in (finding.witness or {}).get("counterexamples", ()):
        assert example["printed"]["margin"] < 0
        assert example["repaired"] is None or example["repaired"]["margin"] >= 0


@pytest.mark.parametrize("id_", STATEMENTS)
def test_a_finding_has_its_kind_as_data_and_in_words(id_):
    finding = checked(id_)
    assert id_ in KINDS[finding.measured["kind"]]
    assert all(each["kind"] in finding.summary for each in finding.measured["errata"])


@pytest.mark.parametrize("id_", ["thm-3.3", "thm-3.4", "thm-3.11", "thm-4.1"])
def test_a_statement_that_holds_still_shows_its_failing_step(id_):
    examples = checked(id_).witness["counterexamples"]
    assert "a proof step fails" in {each["kind"] for each in examples}
    assert not any(each["refutes_statement"] for each in examples)


def test_every_recorded_erratum_shows_in_some_run():
    recorded = [each.id for each in vars(errata).values() if isinstance(each, errata.Erratum)]
    shown = {each["id"] for id_ in STATEMENTS for each in checked(id_).measured["errata"]}
    assert sorted(shown) == sorted(recorded)


def test_the_overview_counts_an_error_once():
    section = paper_section([checked(id_) for id_ in STATEMENTS])
    assert "11 distinct errors break 12 of 25" in section.text
    assert "The main results stand once repaired" in section.text
    assert len(section.tables[0].rows) == 11
    assert "Lemma 3.8, Lemma 3.10 and Lemma 4.5" in [row[0] for row in section.tables[0].rows]
    assert "1 distinct error breaks 2 of 2" in headline([checked("thm-4.2"), checked("lem-4.8")])
    assert headline([checked("def-3.1")]).endswith("0 distinct errors break 0 of 1.")


@pytest.mark.parametrize("verdict", [each for each in Verdict if each != Verdict.PASS])
def test_the_main_results_stand_only_if_every_statement_passed(verdict):
    first, *rest = map(checked, STATEMENTS)
    assert headline([replace(first, verdict=verdict), *rest]).startswith("As repaired, 24 of 25")
    assert headline(rest).startswith("As repaired, 24 of 24")


def wrap(owner, name, change):
    """A fault that passes what `owner.name` returns through `change`."""

    def plant(patch):
        sound = getattr(owner, name)
        patch.setattr(owner, name, lambda *args, **options: change(sound(*args, **options)))

    return plant


def less_sensitive(owner):
    return wrap(owner, "sensitivity", lambda bits: bits - 1)


def capacity_times(factor):
    def scaled(made):
        return replace(made, capacity=tuple(int(min(c, 10**9) * factor) for c in made.capacity))

    return wrap(AuctionCalibration, "with_error_bound", scaled)


def next_bidders_good(outcome):
    return replace(outcome, allocation=np.roll(outcome.allocation, 1, axis=0))


def first_round_only(patch):
    sound = rounds.run_rounds
    for module in ("auction", "multiplicative"):
        patch.setattr(
            f"privmatch.mechanism.auction.{module}.run_rounds",
            lambda bidders, calibration, _, noise: sound(bidders, calibration, np.inf, noise),
        )


WRONG_PRICES = wrap(AuctionBillboard, "final_prices", lambda prices: np.ones_like(prices))
ALL_SATISFIED = wrap(definitions, "attained", lambda reached: replace(reached, unsatisfied=0))
OVERSTATED = wrap(lower_bounds, "theta", lambda bound: bound + 0.01)

FAULTS = {
    "thm-2.5": wrap(counter, "_scale", lambda scale: scale * 0.9),
    "def-3.1": ALL_SATISFIED,
    "lem-3.2": wrap(Auction, "run", next_bidders_good),
    "thm-3.3": less_sensitive(PMatch),
    "thm-3.4": wrap(Auction, "run", next_bidders_good),
    "thm-3.5": first_round_only,
    "lem-3.7": WRONG_PRICES,
    "lem-3.8": capacity_times(0.7),
    "lem-3.9": first_round_only,
    "lem-3.10": first_round_only,
    "thm-3.11": capacity_times(1.2),
    "thm-4.1": less_sensitive(PAlloc),
    "thm-4.2": capacity_times(1.2),
    "rem-4.3": first_round_only,
    "def-4.4": ALL_SATISFIED,
    "lem-4.5": capacity_times(1.2),
    "lem-4.6": WRONG_PRICES,
    "lem-4.7": first_round_only,
    "lem-4.8": first_round_only,
    "thm-5.1": OVERSTATED,
    "thm-5.2": wrap(lower_bounds, "guess_dear_good", lambda chances: 1 - chances),
    "thm-5.3": OVERSTATED,
    "thm-5.4": wrap(lower_bounds, "gadget_loss", lambda loss: loss / 4),
    "thm-A.1": wrap(laplace, "scale_for", lambda scale: scale * 0.9),
    "lem-A.3": wrap(laplace, "scale_for", lambda scale: scale * 0.5),
}


@pytest.mark.parametrize("id_", STATEMENTS)
def test_the_check_fails_on_broken_code(id_, monkeypatch):
    FAULTS[id_](monkeypatch)
    finding = check(id_)
    assert finding.verdict == Verdict.FAIL, finding.summary
    assert finding.witness["violation"]["margin"] < 0


@pytest.mark.parametrize("id_", ["def-3.1", "def-4.4"])
def test_the_definitions_hold_on_other_markets(id_):
    for seed in range(1, 12):
        assert check_statement(id_, quick=True, seed=seed, error_rate=1e-5).verdict == Verdict.PASS


def test_one_transcript_moves_3t_bits_as_printed_and_2t_plus_1_as_repaired():
    _, example = checked("thm-4.1").witness["counterexamples"]
    printed, repaired = example["printed"], example["repaired"]
    rounds = printed["rounds"]
    assert repaired["rounds"] == rounds
    assert (printed["sensitivity"], repaired["sensitivity"]) == (3 * rounds, 2 * rounds + 1)


def test_the_same_seed_gives_the_same_finding():
    assert check("lem-3.8") == checked("lem-3.8")


def judged(cases, contrasts=()):
    statement = Statement("thm-0.1", "claim", "method", run=None)
    return judge(
        statement, StatementEvidence(cases, "units", contrasts), StatementEffort(0, True, 1e-4)
    )


@pytest.mark.parametrize(
    ("cases", "verdict"),
    [
        ([], Verdict.NOT_APPLICABLE),
        ([StatementCase(0)], Verdict.PASS),
        ([StatementCase(1), StatementCase(-1)], Verdict.FAIL),
        ([StatementCase(1, may_break=0.01)], Verdict.INCONCLUSIVE),
        (
            [StatementCase(1, may_break=0.01)] * 99 + [StatementCase(-1, may_break=0.01)],
            Verdict.PASS,
        ),
        (
            [StatementCase(1, may_break=0.01)] * 90 + [StatementCase(-1, may_break=0.01)] * 10,
            Verdict.FAIL,
        ),
    ],
)
def test_the_verdict_follows_from_the_cases(cases, verdict):
    assert judged(cases).verdict == verdict


@pytest.mark.parametrize(("margin", "as_printed"), [(0, "holds"), (-1, "refuted")])
def test_as_printed_follows_from_the_run(margin, as_printed):
    finding = judged(
        [StatementCase(0)], [Contrast("form", StatementCase(margin), StatementCase(0))]
    )
    assert finding.measured["as_printed"] == as_printed


@pytest.mark.parametrize("id_", ["thm-3.3", "thm-3.4", "thm-3.11", "thm-4.1"])
def test_a_replay_that_cannot_follow_the_code_is_inconclusive(id_, monkeypatch):
    monkeypatch.setattr(transcripts, "compare", lambda _, case: Comparison(case, unfollowed="why"))
    finding = check(id_)
    assert finding.verdict == Verdict.INCONCLUSIVE
    assert "could not be judged (why)" in finding.summary


def test_a_crash_is_an_error(monkeypatch):
    crashing = replace(STATEMENTS["def-3.1"], run=lambda _: 1 / 0)
    monkeypatch.setitem(run.STATEMENTS, "def-3.1", crashing)
    assert check("def-3.1").verdict == Verdict.ERROR


def test_the_command_shows_a_named_statements_counterexample(privmatch):
    result = privmatch("theorems", "LEM-3.8", "--quick", "--jobs", 1)
    assert result.status == 0
    assert "bidders: 8 with values [1]; supply [5]" in result.out
    assert "unsold 2" in result.out
    assert re.search(r"a constant or off by one +-1 \(copies\) +0 \(copies\)", result.out)
    assert "evidence, not proof" in result.out
    (as_json,) = json.loads(privmatch("theorems", "def-3.1", "--quick", "--json").out)["checks"]
    assert (as_json["id"], as_json["measured"]["as_printed"]) == ("def-3.1", "holds")


def test_the_manual_lists_a_command_for_each_fault_in_print():
    page = (Path(__file__).parents[3] / "docs/explanation/differences.md").read_text("utf-8")
    listed = set(re.findall(r"`privmatch theorems (\S+)`", page))
    faulty = {id_ for id_ in STATEMENTS if "counterexamples" in (checked(id_).witness or {})}
    assert listed == faulty - {"lem-4.8"}  # Its fault is that of Lemma 4.5.
