import json

import pytest

from benchmarks.shares import median_welfare
from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.planning.guarantee import guaranteed_supply
from privmatch.audit.planning.needs import supply_needs
from privmatch.lp.any_market import optimum
from privmatch.lp.bounds.formulas import linear_least_supply
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.parameters import Parameters

THEOREM = "pmatch (Theorem 3.5)"


def test_plan_marks_each_figure_and_its_advice_holds_on_a_fresh_market(privmatch):
    done = privmatch("plan", "--bidders", 50_000, "--goods", 4, "--loss", 0.05, "--json")
    assert done.status == 0
    needs = {need["name"]: need for need in json.loads(done.out)["needs"]}
    assert {name for name in needs if needs[name]["basis"] == "simulated"} == set(MECHANISMS)
    assert all(needs[name]["basis"] == "proved" for name in needs.keys() - MECHANISMS.keys())
    supply = {name: need["supply"] for name, need in needs.items()}
    assert supply["lower bound (linear)"] == linear_least_supply(0.05, 1, gamma=0.01)
    assert supply[THEOREM] == pytest.approx(guaranteed_supply(0.05, 50_000, 4, Parameters()))
    assert supply["lower bound (linear)"] < supply["posted"] < supply["pmatch"] / 10
    assert "says nothing" in needs[THEOREM]["note"]

    def lost(copies):
        market = generate_market("correlated", 50_000, 4, supply=copies, seed=9)
        return (optimum(market).value - median_welfare(market, seeds=5)) / (4 * copies)

    assert lost(supply["posted"] * 3 // 2) < 0.05 < lost(supply["posted"] // 2)


def test_a_huge_market_is_planned_without_being_built():
    needs = {need.name: need for need in supply_needs(10**15, 1000, 0.1, Parameters(epsilon=10))}
    assert needs["posted"].supply < 1000 < needs["pmatch"].supply < needs[THEOREM].supply < 10**12
    assert needs[THEOREM].note == "enough on every market"
    # The seats are fewer than the bidders, so the theorem's αn must be scaled to them.
    share = 1000 * needs[THEOREM].supply / 10**15
    needed = guaranteed_supply(0.1 * share, 10**15, 1000, Parameters(epsilon=10))
    assert needs[THEOREM].supply == pytest.approx(needed)


def test_the_table_for_one_bidder(privmatch):
    done = privmatch("plan", "--bidders", 1, "--goods", 1, "--loss", 1)
    assert done.status == 0
    assert (done.out.count(" proved "), done.out.count(" simulated ")) == (3, 5)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--bidders", 0),
        ("--bidders", 10**16),
        ("--goods", -1),
        ("--goods", 10**6),
        ("--loss", 0),
        ("--loss", 2),
        ("--loss", "nan"),
        ("--epsilon", 0),
        ("--gamma", 1),
    ],
)
def test_bad_numbers_are_refused_in_one_line(privmatch, option, value):
    given = {"--bidders": 100, "--goods": 2, "--loss": 0.1, option: value}
    done = privmatch("plan", *(word for pair in given.items() for word in pair))
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert option in done.err


@pytest.mark.parametrize(
    ("goods", "supply", "name"), [(12, 10, "raffle"), (5, 100, "raffle"), (5, 4000, "posted")]
)
def test_the_recommended_share_holds_on_a_fresh_market(privmatch, goods, supply, name):
    done = privmatch("plan", "--bidders", 20_000, "--goods", goods, "--supply", supply, "--json")
    plan = json.loads(done.out)
    assert plan["recommended"] == name
    market = generate_market("correlated", 20_000, goods, supply=supply, seed=9)
    share = median_welfare(market, seeds=9, name=name) / optimum(market).value
    assert plan["expected_share"] == pytest.approx(share, abs=0.03)


def test_supplies_can_be_a_list_or_a_file(privmatch, tmp_path):
    (tmp_path / "rooms, 2.csv").write_text("good,capacity\na,0\nb,12\nc,30\n")
    listed, filed = (
        privmatch("plan", "--bidders", 500, "--supply", supply)
        for supply in ("0,12,30", tmp_path / "rooms, 2.csv")
    )
    assert listed.out == filed.out
    assert "seats 42" in listed.out
    assert "Recommended: --mechanism raffle" in listed.out


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ([], "--supply"),
        (["--supply", 5], "--goods"),
        (["--supply", "1,2", "--goods", 3], "--goods"),
        (["--supply", "1,-2"], "--supply"),
        (["--supply", "1,,2"], "--supply"),
        (["--supply", "", "--goods", 2], "--supply"),
        (["--supply", "1,000"], "--supply"),
        (["--supply", "0,0"], "--supply"),
        (["--supply", "missing.csv"], "missing.csv"),
        (["--supply", "1,2", "--bundle-size", 3], "--bundle-size"),
        (["--goods", 2, "--loss", 0.1, "--truthful"], "--truthful"),
    ],
    ids=str,
)
def test_a_bad_question_about_supplies_is_refused_in_one_line(privmatch, options, named):
    done = privmatch("plan", "--bidders", 100, *options)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert named in done.err


def test_a_long_list_is_no_file_name_and_what_cannot_run_is_not_recommended(privmatch):
    done = privmatch("plan", "--bidders", 500, "--supply", ",".join("1" * 200), "--epsilon", 0.01)
    assert done.status == 0
    assert "too little supply to run" in done.out
    assert "Nothing here does well. The best is: --mechanism raffle" in done.out
