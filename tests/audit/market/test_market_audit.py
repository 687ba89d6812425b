"""Each check on a market passes the shipping code, and fails on something broken."""

from dataclasses import replace

import numpy as np
import pytest

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.market.baselines import baselines
from privmatch.audit.market.market_audit import audit_market
from privmatch.audit.selection import Selection
from privmatch.audit.workers import Workers
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.interface import Outcome
from privmatch.mechanism.markets.bundles.answers import Answers
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import Posted

MARKET = generate_market("correlated", 2000, 4)
PARAMETERS = Parameters(epsilon=2000, rounds=20)
SPARED = ("pass", "inconclusive", "not-applicable")


def audit(mechanism, market=MARKET, parameters=PARAMETERS, trials=4, **selection):
    findings = audit_market(
        mechanism,
        market,
        mechanism.calibrate(market.public, parameters),
        baselines(market, 0),
        Selection(trials=trials, **selection),
        error_rate=1e-4,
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
        capacity = (self.capacity,) * len(public.goods)
        return replace(super().calibrate(public, parameters), capacity=capacity)


@pytest.mark.parametrize("name", MECHANISMS)
def test_the_shipping_mechanisms_pass(name):
    findings = audit(MECHANISMS[name])
    expected = dict.fromkeys(findings, "pass")
    if name in ("posted", "raffle"):
        expected["equilibrium"] = "not-applicable"
    assert verdicts(findings) == expected
    welfare = findings["welfare"].measured
    assert welfare["lottery_ratio"] < welfare["serial_dictatorship_ratio"] < 1
    assert welfare["guaranteed_ratio"] < welfare["worst_ratio"] <= welfare["ratio"] <= 1


def test_feasibility_fails_on_overselling_even_if_one_trial_was_asked_for():
    finding = audit(Recalibrated(260), trials=1)["feasibility"]
    assert finding.verdict == "fail"
    assert finding.measured["overflows"] == finding.measured["trials"] == 10


def test_equilibrium_and_welfare_fail_when_priced_goods_go_unsold():
    findings = audit(Recalibrated(150), min_ratio=0.9)
    assert verdicts(findings)["welfare"] == verdicts(findings)["equilibrium"] == "fail"
    assert findings["equilibrium"].measured["beta"] >= 100


def test_equilibrium_fails_when_winners_hold_the_wrong_goods():
    def shuffle(allocation):
        held = allocation != NO_GOOD
        allocation[held] = np.roll(allocation[held], 1)
        return allocation

    finding = audit(Tampered(shuffle))["equilibrium"]
    assert finding.verdict == "fail"
    assert finding.measured["alpha"] > finding.measured["alpha_promised"]


class HaltsAtOnce(PMatch):
    def halting_target(self, public, parameters):
        return float(public.bidders)


def test_equilibrium_fails_when_an_auction_halts_short_of_the_rho_asked_for():
    finding = audit(HaltsAtOnce())["equilibrium"]
    assert finding.verdict == "fail"
    assert finding.measured["rho"] > finding.measured["rho_promised"] == PARAMETERS.rho


@pytest.mark.parametrize(("name", "needed"), [("pmatch", 8000), ("pmatch-multiplicative", 2400)])
def test_too_few_rounds_are_no_pass_and_name_the_rounds_needed(name, needed):
    parameters = Parameters(epsilon=2000, rounds=1)
    finding = audit(MECHANISMS[name], parameters=parameters)["equilibrium"]
    assert finding.verdict == "not-applicable"
    assert finding.measured["rho"] > 0.3
    assert (finding.measured["rho_promised"], finding.measured["rounds_needed"]) == (0.01, needed)
    assert f"{needed:,} rounds" in finding.summary


def test_small_markets_show_a_fault_that_too_few_rounds_would_hide():
    finding = audit(HaltsAtOnce(), parameters=Parameters(epsilon=2000, rounds=1))["equilibrium"]
    assert (finding.verdict, finding.measured["broken"]) == ("fail", 0)
    assert finding.measured["small_markets_broken"] > 0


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


class DropsHalf(Posted):
    def run(self, market, calibration, coins, noise):
        outcome = super().run(market, calibration, coins, noise)
        outcome.allocation[::2] = NO_GOOD
        return outcome


def test_welfare_fails_below_a_floor_that_is_given_and_below_the_default_one():
    assert audit(PMatch(), min_ratio=0.999)["welfare"].verdict == "fail"
    finding = audit(DropsHalf(), checks=["welfare"])["welfare"]
    assert finding.verdict == "fail"
    assert finding.measured["ratio"] < finding.measured["min_ratio"]


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize(("supply", "epsilon"), [(100, 1), (400, 1), (400, 30), (100, 300)])
@pytest.mark.parametrize("seed", range(3))
def test_the_default_floor_spares_sound_code_where_a_lottery_is_best(name, supply, epsilon, seed):
    market = generate_market("identical", 4000, 5, supply=supply, seed=seed)
    found = audit(MECHANISMS[name], market, Parameters(epsilon=epsilon), checks=["welfare"])
    assert found["welfare"].verdict in (("pass",) if name == "posted" else SPARED)


@pytest.mark.parametrize("early", [{"rounds": 1}, {"rho": 0.9}])
def test_welfare_below_the_floor_because_the_auction_may_end_early_is_inconclusive(early):
    market = Market.of([[1, 0.5, 0.45, 0.4]], 400, counts=2000)
    finding = audit(PMatch(), market, Parameters(epsilon=1e5, **early))["welfare"]
    assert finding.verdict == "inconclusive"
    assert "still wanted goods" in finding.summary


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


INSIDE = Parameters(epsilon=1e8, alpha=0.05, rho=0.05, calibration="paper")


@pytest.mark.parametrize("name", MECHANISMS)
def test_welfare_says_when_no_guarantee_was_tested(name):
    finding = audit(MECHANISMS[name], checks=["welfare"])["welfare"]
    assert "No welfare guarantee was tested" in finding.summary
    assert (finding.measured["guarantee_tested"], finding.measured["guaranteed_ratio"]) == (
        False,
        0,
    )


def test_a_theorem_that_applies_is_tested_and_can_fail():
    def thinned(allocation):
        allocation[::3] = allocation[1::3] = NO_GOOD
        return allocation

    market = generate_market("correlated", 4000, 3)
    options = {"checks": ["welfare"], "min_ratio": 0, "trials": 2}
    sound = audit(PMatch(), market, INSIDE, **options)["welfare"]
    assert (sound.verdict, sound.measured["unmet_premises"]) == ("pass", [])
    assert sound.measured["guarantee_tested"]
    broken = audit(Tampered(thinned), market, INSIDE, **options)["welfare"]
    assert (broken.verdict, broken.measured["trials_below_guarantee"]) == ("fail", 10)


@pytest.mark.parametrize("name", ["pmatch", "pmatch-multiplicative", "palloc"])
def test_a_promise_does_not_follow_the_mechanisms_own_formulas(monkeypatch, name):
    kind, options = type(MECHANISMS[name]), {"checks": ["equilibrium"], "trials": 1}
    target = kind.halting_target
    with monkeypatch.context() as patch:
        patch.setattr(kind, "halting_target", lambda *given: (t := target(*given)) and 2 * t)
        assert "halted while" in audit(MECHANISMS[name], **options)["equilibrium"].summary
    monkeypatch.setattr(kind, "paper_rounds", lambda *_: 50)
    found = audit(MECHANISMS[name], **options)["equilibrium"]
    assert (found.verdict, "has 50 rounds" in found.summary) == ("fail", True)


def test_billboard_fails_if_the_rule_that_decodes_stored_billboards_changes():
    class OtherTieBreak(PMatch):
        def bidders(self, market, who, positions, calibration):
            return super().bidders(market, who, positions + 1, calibration)

    class RoundsDown(Posted):
        def _bidders(self, market, who, positions):
            bidders = super()._bidders(market, who, positions)
            return bidders._replace(rows=np.floor(bidders.rows * 2**40) / 2**40)

    for mechanism in (OtherTieBreak(), RoundsDown()):
        found = audit(mechanism, checks=["billboard"], trials=1)["billboard"]
        assert (found.verdict, found.measured["mismatches"]) == ("fail", 0)


def test_a_fault_with_valuations_that_the_market_lacks_fails(monkeypatch):
    sound = Answers.on_top_of

    def halved(*given):
        answers, answer_of = sound(*given)
        return answers / 2, answer_of

    monkeypatch.setattr(Answers, "on_top_of", halved)
    found = audit(MECHANISMS["palloc"], checks=["billboard"], trials=1)["billboard"]
    assert (found.verdict, found.measured["mismatches"]) == ("fail", 0)
