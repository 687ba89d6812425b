"""A reserve that is too small fails `feasibility`, even where the audited market hides it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch import Parameters, PMatch, Posted, Selection, generate_market, run_audit
from privmatch.audit.builtin.auction import profile
from privmatch.audit.builtin.lookup import MECHANISMS, profile_of
from privmatch.audit.market.frequency import decision, rate_ruled_out
from privmatch.audit.market.reserve import _ROUNDING
from privmatch.mechanism.auction import auction
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.posted import defaults
from privmatch.mechanism.posted.overflow import ClosingTest, least_reserve

MARKET = generate_market("correlated", 6000, 10)


def feasibility(mechanism, market=MARKET, epsilon=1, **selection):
    chosen = Selection(checks=["feasibility"], **selection)
    return run_audit(market, [mechanism], Parameters(epsilon=epsilon), chosen).findings[0]


@pytest.fixture
def gamma_not_shared(monkeypatch):
    monkeypatch.setattr(defaults, "_reserve", lambda test, _, gamma: least_reserve(test, gamma))


def test_sound_code_passes_the_bound_and_the_worst_market():
    found = feasibility(Posted())
    assert found.verdict == "pass"
    assert 0.003 < found.measured["overflow_bound"] <= 0.01
    assert "rules out a rate of 0.03" in found.summary


@pytest.mark.usefixtures("gamma_not_shared")
def test_gamma_that_is_not_shared_fails_the_recomputed_bound():
    found = feasibility(Posted(), trials=1)
    assert found.verdict == "fail"
    assert found.summary.startswith("The reserve of")
    assert found.measured["overflow_bound"] > 0.03


@pytest.mark.usefixtures("gamma_not_shared")
def test_it_fails_on_the_worst_market_too(monkeypatch):
    monkeypatch.setattr(type(profile_of(Posted())), "overflow_bound", lambda *_: None)
    found = feasibility(Posted(), trials=1)
    assert (found.verdict, found.measured["overflows"]) == ("fail", 0)
    assert found.summary.startswith("Where all bidders want the same goods")


@pytest.mark.usefixtures("gamma_not_shared")
def test_it_fails_though_the_audited_market_has_one_good():
    found = feasibility(Posted(), generate_market("uniform", 2000, 1), trials=1)
    assert found.measured["overflow_bound"] <= 0.01
    assert found.verdict == "fail"


def test_an_auction_that_does_not_share_gamma_fails(monkeypatch):
    sound = auction.tight_error_bound
    monkeypatch.setattr(auction, "tight_error_bound", lambda s, h, _, gamma: sound(s, h, 1, gamma))
    assert feasibility(PMatch(), epsilon=100, trials=1).summary.startswith("The reserve of")


def test_an_auction_with_half_its_reserve_overflows_on_chosen_noise(monkeypatch):
    sound = AuctionCalibration.with_error_bound

    def halved(self, error):
        return replace(sound(self, error // 2), error_bound=error)

    monkeypatch.setattr(AuctionCalibration, "with_error_bound", halved)
    found = feasibility(PMatch(), epsilon=100, trials=1)
    assert found.verdict == "fail"
    assert found.measured["small_markets_broken"] > 0


@settings(max_examples=80)
@given(
    name=st.sampled_from(sorted(MECHANISMS)),
    epsilon=st.sampled_from([1e-4, 0.003, 0.05, 1, 7, 1e4]),
    gamma=st.sampled_from([1e-30, 1e-6, 0.01, 0.5]),
    supplies=st.lists(st.integers(0, 9), min_size=1, max_size=6),
    calibration=st.sampled_from(["tight", "paper"]),
)
def test_the_recomputed_bound_never_faults_sound_code(name, epsilon, gamma, supplies, calibration):
    supply = tuple(round(3 * 10**power / epsilon) for power in supplies)
    public = PublicFacts(2 * sum(supply), tuple(map(str, range(len(supply)))), supply)
    mechanism = MECHANISMS[name]
    parameters = Parameters(epsilon=epsilon, gamma=gamma, calibration=calibration)
    bound = profile_of(mechanism).overflow_bound(mechanism.calibrate(public, parameters))
    assert 0 <= bound <= gamma * _ROUNDING


def test_the_two_sums_for_posted_agree():
    public = PublicFacts(10**5, ("a",), (1000,))
    made = Posted().calibrate(public, Parameters())
    own = ClosingTest(made.threshold_scale, made.query_scale, made.gap).overflow_chance(
        made.reserve
    )
    assert profile_of(Posted()).overflow_bound(made) == pytest.approx(own, rel=1e-6)


def overflows_in(share):
    """A lottery that gives everyone the first good in this share of its runs."""

    def allocate(values, supply, rng):
        goods = np.full(len(values), -1)
        goods[
            rng.permutation(len(values))[: len(values) if rng.random() < share else supply[0]]
        ] = 0
        return goods

    return allocate


def test_a_users_rare_overflow_is_followed_until_it_is_decided():
    found = feasibility(overflows_in(0.05), generate_market("uniform", 40, 2))
    assert found.verdict == "fail"
    assert found.measured["worst_market_trials"] > 50


def test_a_users_allocator_that_overflows_only_when_all_agree_fails():
    def favourites(values, supply, rng):
        return values.argmax(axis=1)

    found = feasibility(favourites, generate_market("uniform", 200, 2, supply=150))
    assert (found.verdict, found.measured["overflows"]) == ("fail", 0)


def chance_of_each_decision(rate, gamma, error_rate, most=200):
    """Exactly, for a test that looks after every trial."""
    alive, decided = {0: 1.0}, {"fail": 0.0, "pass": 0.0}
    for trials in range(1, most):
        reached = {}
        for broken, chance in alive.items():
            for step in (0, 1):
                reached[broken + step] = (
                    reached.get(broken + step, 0) + chance * (1 - rate, rate)[step]
                )
        alive = {}
        for broken, chance in reached.items():
            if verdict := decision(broken, trials, gamma, error_rate):
                decided[verdict] += chance
            else:
                alive[broken] = chance
    return decided


def test_the_sequential_test_keeps_both_of_its_error_rates():
    at_gamma = chance_of_each_decision(0.1, 0.1, 0.01)
    assert 0 < at_gamma["fail"] <= 0.01 < 0.95 < at_gamma["pass"]
    broken = chance_of_each_decision(rate_ruled_out(0.1), 0.1, 0.01)
    assert 0 < broken["pass"] <= 0.01 < 0.95 < broken["fail"]


def test_trials_too_few_for_a_small_gamma_say_what_they_show():
    selection, market = Selection(checks=["feasibility"]), generate_market("uniform", 400, 1)
    (found,) = run_audit(market, [Posted()], Parameters(gamma=1e-6), selection).findings
    assert "too few to test γ: at 99% they show only a rate below 0.0012" in found.summary


def test_an_estimate_of_the_optimum_with_no_margin_fails(monkeypatch):
    monkeypatch.setattr(profile, "estimate_margin", lambda _: 1)
    found = feasibility(MECHANISMS["pmatch-multiplicative"], epsilon=100, trials=1)
    assert found.summary.startswith("The reserve of")
