"""The overflow bound, against an exact computation and against the sale itself."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest, dlaplace

from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.overflow import ClosingTest, least_reserve
from privmatch.mechanism.posted.posted import Posted

ERROR_RATE = 1e-4


def exact_chance(test, reserve, supply, loads):
    """The chance of passing a test at each of these loads, from SciPy's distribution."""
    reach = math.ceil(60 * test.threshold_scale) + reserve
    rho = np.arange(-reach, reach + 1)
    room = supply - reserve + rho[:, None] - np.array(loads, dtype=int)
    passes = dlaplace.cdf(room - 1, 1 / test.query_scale).prod(axis=1)
    return dlaplace.pmf(rho, 1 / test.threshold_scale) @ passes


@pytest.mark.parametrize(
    ("test", "slack"),
    [
        (ClosingTest(1.8, 2.2, 1), 0.01),
        (ClosingTest(1.8, 2.2, 2), 0.01),
        (ClosingTest(0.2, 0.3, 1), 0.01),
        (ClosingTest(4, 1, 50), 0.01),
        (ClosingTest(180, 220, 200), 0.05),  # Summed in bins.
    ],
)
@pytest.mark.parametrize("chance", [1e-3, 1e-9])
def test_the_bound_is_met_on_the_worst_path_and_one_copy_fewer_breaks_it(test, slack, chance):
    reserve = least_reserve(test, chance)
    supply = 100 * test.gap - 1
    worst = range(test.gap, supply + 1, test.gap)
    exact = exact_chance(test, reserve, supply, worst)
    assert exact <= test.overflow_chance(reserve) <= min(chance, exact * (1 + slack))
    assert exact_chance(test, reserve - 1, supply, worst) > chance / (1 + slack)


@settings(max_examples=60)
@given(gap=st.integers(1, 6), reserve=st.integers(0, 15), spare=st.integers(1, 20), data=st.data())
def test_no_load_path_beats_the_bound(gap, reserve, spare, data):
    test, supply = ClosingTest(1.8, 2.2, gap), reserve + spare
    path = np.cumsum([*data.draw(st.lists(st.integers(0, gap), max_size=20)), *[gap] * supply])
    chance = exact_chance(test, reserve, supply, path[path <= supply])
    assert chance <= test.overflow_chance(reserve)


def test_the_sale_overflows_as_often_as_computed_and_a_smaller_reserve_breaks_gamma():
    supply, runs, gamma = 59, 1500, 0.1
    market = Market.of([[1.0]], supply, counts=70)
    sound = Posted().calibrate(market.public, Parameters(gamma=gamma))
    test = ClosingTest(sound.threshold_scale, sound.query_scale, sound.gap)
    assert (supply + 1) % sound.gap == 0
    coins, noise = Coins.toss(70, np.random.default_rng(0)), SeededNoise(1)

    def overflows(reserve):
        calibration = replace(sound, capacity=(supply - reserve,), premiums=(0.0,))
        outcomes = (Posted().run(market, calibration, coins, noise) for _ in range(runs))
        return int(sum((outcome.allocation == 0).sum() > supply for outcome in outcomes))

    exact = exact_chance(test, sound.reserve, supply, range(sound.gap, supply + 1, sound.gap))
    assert exact <= test.overflow_chance(sound.reserve) <= gamma
    assert binomtest(overflows(sound.reserve), runs, exact).pvalue > ERROR_RATE
    too_small = overflows(sound.reserve - 3)
    assert binomtest(too_small, runs, gamma, alternative="greater").pvalue < ERROR_RATE


@pytest.mark.parametrize("scale", [1e-12, 2.0, 2e6])
@pytest.mark.parametrize("gap", [1, 10**12])
def test_extreme_scales_gaps_and_chances_have_a_reserve(scale, gap):
    test = ClosingTest(scale, scale, gap)
    reserve = least_reserve(test, 1e-35)
    assert test.overflow_chance(reserve) <= 1e-35
    assert gap - 1 <= reserve <= gap + 100 * scale
