import numpy as np
import pytest
from scipy import stats

from privmatch.audit.market.attained import Attained, attained
from privmatch.audit.market.baselines import serial_dictatorship
from privmatch.audit.market.frequency import frequency_verdict
from privmatch.audit.market.lottery import lottery
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.market import Market


def test_regret_counts_the_outside_option():
    market = Market.of([[0], [1]], 1)
    reached = attained(market, np.array([1.0]), np.array([[0], [-1]]), alpha=0.1)
    assert reached == Attained(alpha=1.0, beta=0, unsold_share=0, unsatisfied=1, excess=0)


def test_only_goods_with_a_price_must_clear():
    market = Market.of([[1, 0.5]], [3, 9], counts=2)
    reached = attained(market, np.array([0.55, 0.0]), np.array([[0], [1]]), alpha=0.1)
    assert (reached.alpha, reached.beta, reached.unsatisfied) == (pytest.approx(0.05), 2, 0)


def test_a_bundle_is_allowed_alpha_for_each_good():
    market = Market.of([[0.6, 0.6, 0.9, 0.9]], 2, counts=2, bundle_size=2)
    allocation = np.array([[0, 1], [0, -1]])
    reached = attained(market, np.zeros(4), allocation, alpha=0.16)
    assert (reached.alpha, reached.unsatisfied) == (pytest.approx(0.15), 1)


@pytest.mark.parametrize(("supply", "expected"), [([1, 1], 1.0), ([4, 0], 3.0), ([100, 4], 2.0)])
def test_the_lottery_is_exact(supply, expected):
    market = Market.of([[1, 0], [0, 1]], supply, counts=[3, 1])
    assert lottery(market, np.random.default_rng(0)) == pytest.approx(expected)


def test_baselines_on_bundles():
    class BestTwo:
        def value(self, bundle):
            return sum((1, 0.5, 0.25)[good] for good in bundle) / 2

    table = Market.of([[1, 0.5, 0.25]], [1, 1, 3], counts=3, bundle_size=2)
    asked = BundleMarket.of([BestTwo()], [1, 1, 3], goods=3, bundle_size=2, counts=3)
    for market in (table, asked):
        assert serial_dictatorship(market, np.random.default_rng(0)) == pytest.approx(1.0)
        assert 0.875 <= lottery(market, np.random.default_rng(0)) <= 1.0


@pytest.mark.parametrize("trials", [1, 10, 20, 500])
def test_a_sound_mechanism_fails_no_more_often_than_the_error_rate(trials):
    failing = [n for n in range(trials + 1) if frequency_verdict(n, trials, 0.01, 1e-4) == "fail"]
    assert stats.binom.pmf(failing, trials, 0.01).sum() <= 1e-4
    assert frequency_verdict(0, trials, 0.01, 1e-4) == "pass"
    assert frequency_verdict(trials, trials, 0.01, 1e-4) == ("fail" if failing else "inconclusive")


def test_no_trials_is_no_pass():
    assert frequency_verdict(0, 0, 0.01, 1e-4) == "not-applicable"
