"""Each check on a market passes the shipping code, and fails on something broken."""

from dataclasses import replace

import numpy as np
import pytest

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.market.baselines import baselines
from privmatch.audit.market.market_audit import audit_market
from privmatch.audit.market.trials import run_trials
from privmatch.audit.workers import Workers
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.interface import Outcome
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.parameters import Parameters

MARKET = generate_market("correlated", 2000, 4)
PARAMETERS = Parameters(epsilon=2000, rounds=20)


def audit(mechanism, market=MARKET, parameters=PARAMETERS, trials=4, min_ratio=None):
    findings = audit_market(
        mechanism,
        market,
        mechanism.calibrate(market.public, parameters),
        baselines(market, 0),
        trials=trials,
        min_ratio=min_ratio,
        error_rate=1e-4,
        seed=0,
        workers=Workers(),
    )
    return {finding.id: finding for finding in findings}


def verdicts(findings):
    return {check: str(finding.verdict) for check, finding in findings.items()}


class Tampered(PMatch):
    def __init__(self, tamper):
        self.tamper = tamper

    def run(self, market, calibration, coins, noise):
        outcome = super().run(market, calibration, coins, noise)
        return Outcome(outcome.billboard, self.tamper(outcome.allocation.copy()))


class Recalibrated(PMatch):
    def __init__(self, capacity):
        self.capacity = capacity

    def calibrate(self, public, parameters):
        return replace(super().calibrate(public, parameters), capacity=(self.capacity,) * 4)


@pytest.mark.parametrize("name", MECHANISMS)
def test_the_shipping_mechanisms_pass(name):
    findings = audit(MECHANISMS[name])
    expected = dict.fromkeys(findings, "pass")
    if name == "posted":
        expected["equilibrium"] = "not-applicable"
    assert verdicts(findings) == expected
    welfare = findings["welfare"].measured
    assert welfare["lottery_ratio"] < welfare["serial_dictatorship_ratio"] < 1
    assert welfare["guaranteed_ratio"] < welfare["worst_ratio"] <= welfare["ratio"] <= 1


def test_feasibility_fails_on_overselling_even_if_one_trial_was_asked_for():
    finding = audit(Recalibrated(260), trials=1)["feasibility"]
    assert finding.verdict == "fail"
    assert finding.measured["overflows"] == finding.measured["trials"] == 10


def test_equilibrium_and_the_guarantee_fail_when_priced_goods_go_unsold():
    findings = audit(Recalibrated(150), min_ratio=0)
    assert verdicts(findings) == {
        "feasibility": "pass",
        "welfare": "fail",
        "equilibrium": "fail",
        "billboard": "pass",
    }
    assert findings["equilibrium"].measured["beta"] >= 100
    assert findings["welfare"].measured["trials_below_guarantee"] == 10


def test_equilibrium_fails_when_winners_hold_the_wrong_goods():
    def shuffle(allocation):
        held = allocation != NO_GOOD
        allocation[held] = np.roll(allocation[held], 1)
        return allocation

    finding = audit(Tampered(shuffle))["equilibrium"]
    assert finding.verdict == "fail"
    assert finding.measured["alpha"] > finding.measured["alpha_promised"]


def test_equilibrium_fails_when_more_are_unsatisfied_than_the_billboard_admits():
    class HaltsEarlyInSecret(PMatch):
        def publish(self, market, bidders, calibration, noise):
            billboard = super().publish(market, bidders, calibration, noise)
            return replace(billboard, halting_counts=(0,))

    finding = audit(HaltsEarlyInSecret(), parameters=Parameters(epsilon=2000, rounds=1))
    assert finding["equilibrium"].verdict == "fail"
    measured = finding["equilibrium"].measured
    assert measured["rho"] > measured["rho_promised"]


def test_billboard_fails_on_one_evicted_bidder():
    def evict(allocation):
        allocation[np.argmax(allocation)] = NO_GOOD
        return allocation

    finding = audit(Tampered(evict))["billboard"]
    assert finding.verdict == "fail"
    assert finding.measured["mismatches"] == finding.measured["decoded"] / MARKET.bidders


def test_billboard_fails_on_a_decoder_that_needs_the_other_bidders():
    class NeedsEveryone(PMatch):
        def decode(self, billboard, positions, bidders):
            decoded = super().decode(billboard, positions, bidders)
            return decoded if bidders.bidders > 1 else np.full_like(decoded, NO_GOOD)

    assert audit(NeedsEveryone())["billboard"].verdict == "fail"


def test_welfare_fails_below_the_floor_which_defaults_to_a_lottery():
    assert audit(PMatch(), min_ratio=0.999)["welfare"].verdict == "fail"
    starved = audit(PMatch(), parameters=Parameters(epsilon=200, rounds=20))["welfare"]
    assert starved.verdict == "fail"
    assert starved.measured["min_ratio"] == starved.measured["lottery_ratio"]
    assert starved.measured["trials_below_guarantee"] == 0


def test_welfare_with_no_floor_and_no_guarantee_is_inconclusive():
    assert audit(MECHANISMS["posted"], min_ratio=0)["welfare"].verdict == "inconclusive"


def test_an_empty_allocation_passes_nothing():
    class Idle(Tampered):
        def decode(self, billboard, positions, bidders):
            return np.full((len(positions), 1), NO_GOOD)

    findings = audit(Idle(lambda allocation: np.full_like(allocation, NO_GOOD)), min_ratio=0)
    assert "pass" not in verdicts(findings).values()
    assert findings["welfare"].verdict == "fail"


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize(
    "market",
    [Market.of([[0, 0]], 500, counts=1000), Market.of(np.empty((0, 2)), 5), Market.of([[1]], 0)],
    ids=["all-zero values", "no bidders", "zero supply"],
)
def test_a_market_with_nothing_to_gain_is_not_applicable(name, market):
    assert set(verdicts(audit(MECHANISMS[name], market)).values()) == {"not-applicable"}


@pytest.mark.parametrize("name", MECHANISMS)
def test_more_seats_than_people_loses_nothing(name):
    market = generate_market("uniform", 50, 3, supply=50)
    findings = audit(MECHANISMS[name], market, Parameters())
    assert findings["welfare"].measured["ratio"] == pytest.approx(1)
    assert findings["welfare"].verdict == findings["feasibility"].verdict == "pass"


def test_the_theorem_is_named_as_unmet_or_applied():
    assert audit(PMatch())["welfare"].measured["unmet_premises"]
    inside = Parameters(epsilon=1e8, alpha=0.05, rho=0.05, calibration="paper")
    market = generate_market("correlated", 4000, 3)
    finding = audit(PMatch(), market, inside)["welfare"]
    assert (finding.verdict, finding.measured["unmet_premises"]) == ("pass", [])


@pytest.mark.parametrize(("floor", "trials"), [(0, 2), (10**6, 10)])
def test_welfare_below_a_theorems_floor_calls_for_more_trials(floor, trials):
    calibration = PMatch().calibrate(MARKET.public, PARAMETERS)
    done = run_trials(
        PMatch(), MARKET, calibration, trials=2, welfare_floor=floor, seed=0, workers=Workers()
    )
    assert len(done) == trials
