"""Faults that are not in the catalogue. The exact audit must find each by what it does."""

from dataclasses import replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pytest

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.builtin.spoiled_noise import Spoiled, dropped
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.exact.shipped.check import check_exact, replay_witness
from privmatch.mechanism.auction.multiplicative import PMatchMultiplicative
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.markets.market import NO_GOOD, Market, loads
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import Posted


def with_noise(base, spoil, *streams):
    class Faulty(base):
        def run(self, market, calibration, coins, noise):
            return super().run(market, calibration, coins, Spoiled(noise, spoil, streams))

    return Faulty()


def afterwards(base, change):
    class Faulty(base):
        def run(self, market, calibration, coins, noise):
            return change(market, super().run(market, calibration, coins, noise))

    return Faulty()


def clipped(noise):
    return noise.clip(-(10**6), 10**6)


def late_goods_bare(noise):
    return noise * (np.arange(noise.shape[1]) < 30)


def repair_overflow(market, outcome):
    allocation = outcome.allocation.copy()
    for good, supply in enumerate(market.supply):
        allocation[np.flatnonzero(allocation[:, 0] == good)[supply:]] = NO_GOOD
    return replace(outcome, allocation=allocation)


def raise_on_overflow(market, outcome):
    if (loads(outcome.allocation, len(market.goods)) > market.supply).any():
        raise RuntimeError("overflow")
    return outcome


def publish_maximum(market, outcome):
    top = int(100 * market.rows.max())
    return replace(outcome, billboard=replace(outcome.billboard, optimum_estimate=top))


class FewRoundsCounted(PAlloc):
    def sensitivity(self, rounds):
        return 2 * min(rounds, 16) + 1


class TrueLeastValue(PMatchMultiplicative):
    def publish(self, market, bidders, calibration, noise):
        least = float(market.rows[market.rows > 0].min(initial=1))
        parameters = replace(calibration.parameters, min_value=least)
        board = super().publish(market, bidders, replace(calibration, parameters=parameters), noise)
        return replace(board, calibration=calibration)


class PublicOptimumIgnored(PMatchMultiplicative):
    def publish(self, market, bidders, calibration, noise):
        used = calibration
        if calibration.halting_target is not None:
            true = replace(calibration.parameters, public_optimum=self.optimum(market))
            used = replace(calibration, halting_target=self.halting_target(market.public, true))
        return replace(super().publish(market, bidders, used, noise), calibration=calibration)


class OneThresholdDrawn(Posted):
    def run(self, market, calibration, coins, noise):
        def draw(stream, scale, shape):
            asked = () if stream == "threshold" else shape
            return np.broadcast_to(noise.draw(stream, scale, asked), shape).copy()

        source = SimpleNamespace(draw=draw, observe=noise.observe)
        return super().run(market, calibration, coins, source)


class ShallowWhenLarge(PMatch):
    """Too little noise, but only on markets larger than any probe."""

    def calibrate(self, public, parameters):
        sound = super().calibrate(public, parameters)
        return replace(sound, noise_scale=sound.noise_scale * (1 - 0.02 * (public.bidders > 2**17)))


OPTIMUM = MECHANISMS["pmatch-multiplicative"].optimum
QUERIES = [f"query {good}" for good in range(40)]
FAULTS = {
    "clipped noise": (with_noise(PMatch, clipped, "bids"), "stream 'bids'"),
    "late goods bare": (with_noise(PMatch, late_goods_bare, "bids"), "stream 'bids'"),
    "exact halting counter": (with_noise(PAlloc, dropped, "halting"), "stream 'halting'"),
    "no query noise": (with_noise(Posted, dropped, *QUERIES), "clos"),
    "clipped thresholds": (with_noise(Posted, clipped, "threshold"), "clos"),
    "one threshold drawn": (OneThresholdDrawn(), "too little noise for 'threshold'"),
    "auction repairs": (afterwards(PMatch, repair_overflow), "goods"),
    "posted repairs": (afterwards(Posted, repair_overflow), "goods"),
    "raises": (afterwards(PMatch, raise_on_overflow), "only one of the two runs raised"),
    "publishes the maximum": (afterwards(PMatch, publish_maximum), "optimum_estimate"),
    "true least value": (TrueLeastValue(OPTIMUM), "no more noise"),
    "public optimum ignored": (PublicOptimumIgnored(OPTIMUM), "no more noise"),
    "few rounds counted": (FewRoundsCounted(), "A transcript loses"),
}


@pytest.mark.parametrize(("mechanism", "complaint"), FAULTS.values(), ids=FAULTS)
def test_it_is_caught_and_its_witness_fails_on_it_alone(mechanism, complaint):
    found = check_exact(mechanism, None, Parameters(), seed=0)
    assert found.verdict == Verdict.FAIL
    assert complaint in found.summary
    assert replay_witness(found.witness, mechanism).summary == found.summary
    assert replay_witness(found.witness).verdict == Verdict.PASS


def test_noise_too_small_for_the_proof_fails_though_no_transcript_shows_it():
    market = Market.of([[1, 0.5]], 10**5, counts=[300_000])
    found = check_exact(ShallowWhenLarge(), market, Parameters(rounds=2), seed=0)
    assert (found.verdict, found.measured["market"]) == (Verdict.FAIL, "the audited market")
    assert found.measured["epsilon_witnessed"] <= 1 < found.measured["epsilon_proven"]
    assert "values_in_turn" not in found.witness


def test_public_facts_that_depend_on_the_values_fail(monkeypatch):
    sound = Market.public.func
    leaky = cached_property(
        lambda self: replace(sound(self), copies=1 + int(self.rows[:, 0].any()))
    )
    leaky.__set_name__(Market, "public")
    monkeypatch.setattr(Market, "public", leaky)
    found = check_exact(MECHANISMS["pmatch"], None, Parameters(), seed=0)
    assert "public facts" in found.measured["breach"]


def test_values_rescaled_as_a_market_is_built_fail_and_replay(monkeypatch):
    sound = Market.of

    def rescaled(values, *others, **options):
        return sound(values / (values.max() or 1), *others, **options)

    monkeypatch.setattr(Market, "of", rescaled)
    for name in ("pmatch", "posted"):
        found = check_exact(MECHANISMS[name], None, Parameters(), seed=0)
        assert "small steps" in found.summary
        assert replay_witness(found.witness).verdict == Verdict.FAIL


def test_a_crash_on_both_markets_is_not_called_a_leak():
    with pytest.raises(ZeroDivisionError):
        check_exact(afterwards(PMatch, lambda *_: 1 / 0), None, Parameters(), seed=0)
