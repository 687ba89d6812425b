from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.auction.multiplicative import (
    PMatchMultiplicative,
    estimate_margin,
    estimate_scale,
)
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market, PublicFacts, loads
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.shortfall import shortfall

DUBLIN_SIZED = PublicFacts(43_942, tuple("abcdefghijkl"), (1830,) * 12)


def run_exactly(mechanism, market, noise=None, **parameters):
    calibration = mechanism.calibrate(market.public, Parameters(**parameters)).with_error_bound(0)
    coins = Coins(np.arange(market.bidders), 0)
    return mechanism.run(market, calibration, coins, noise or ScriptedNoise())


def test_the_noise_pays_for_2t_plus_1_bits_on_every_level():
    calibration = PMatch().calibrate(DUBLIN_SIZED, Parameters(epsilon=2, rounds=4))
    assert calibration.noise_scale == 9 * 18 / 2  # 2¹⁷ ≤ 4n < 2¹⁸
    assert calibration.reserve == 2 * calibration.error_bound + 1


def test_the_papers_rounds_round_up():
    parameters = Parameters(alpha=0.3, rho=0.7, calibration="paper")
    assert PMatch().calibrate(DUBLIN_SIZED, parameters).rounds == 39
    assert PMatchMultiplicative().calibrate(DUBLIN_SIZED, parameters).rounds == 267


def test_each_good_has_its_own_capacity():
    public = PublicFacts(100, tuple("abcde"), (0, 7, 8, 99, 100))
    calibration = PMatch().calibrate(public, Parameters()).with_error_bound(3)
    assert calibration.capacity == (0, 0, 1, 92, UNLIMITED)


def test_default_rounds_are_the_most_that_the_supply_affords():
    parameters = Parameters(epsilon=100)
    chosen = PMatch().calibrate(DUBLIN_SIZED, parameters)
    more = PMatch().calibrate(DUBLIN_SIZED, replace(parameters, rounds=chosen.rounds + 1))
    assert chosen.reserve <= 183 < more.reserve


@pytest.mark.parametrize("calibration", ["tight", "paper"])
def test_a_shortfall_names_the_least_supply_and_epsilon(calibration):
    parameters = Parameters(calibration=calibration)
    missing = shortfall(PMatch(), PMatch().calibrate(DUBLIN_SIZED, parameters))

    def allocates(supply, epsilon):
        public = replace(DUBLIN_SIZED, supply=(supply,) * 12)
        return PMatch().calibrate(public, replace(parameters, epsilon=epsilon)).allocates

    assert allocates(missing.supply_needed, 1)
    assert not allocates(missing.supply_needed - 1, 1)
    assert allocates(1830, missing.epsilon_needed)
    assert not allocates(1830, missing.epsilon_needed * 0.9)


def test_outbid_bidders_bid_again():
    market = Market.of([[1, 0.9]], 1000, counts=2000)
    outcome = run_exactly(PMatch(), market, alpha=1 / 30, rho=1 / 30, rounds=100)
    assert market.values_of(outcome.allocation).sum() >= 1900 - 0.1 * 2000
    assert outcome.billboard.rounds_run < 100


def test_ties_spread_over_the_goods():
    outcome = run_exactly(PMatch(), Market.of([[1, 1, 1]], 20, counts=30), rounds=1)
    assert loads(outcome.allocation, 3).tolist() == [10, 10, 10]


def test_prices_are_reported_up_to_one():
    outcome = run_exactly(PMatch(), Market.of([[1]], 3, counts=50), alpha=0.3, rounds=3)
    assert outcome.billboard.final_prices().tolist() == [1.0]


def test_the_estimate_of_opt_and_the_counters_share_epsilon():
    parameters = Parameters(epsilon=0.7, rounds=4)
    scale = PMatchMultiplicative().calibrate(DUBLIN_SIZED, parameters).noise_scale
    spent = 8 * 18 / Fraction(scale) + 2 / Fraction(estimate_scale(parameters))
    assert 0.7 - 1e-12 < spent <= Fraction(0.7)


def test_countbids_halts_by_the_noisy_opt_and_not_the_true_one():
    market, mechanism = Market.of([[1, 1]], 30, counts=100), PMatchMultiplicative(lambda _: 60)
    margin = estimate_margin(Parameters())
    for noise, rounds in [(0, 5), (margin + 10**6, 1)]:
        script = ScriptedNoise({"optimum": np.array([[noise]])})
        billboard = run_exactly(mechanism, market, script, rounds=5).billboard
        assert (billboard.optimum_estimate, billboard.rounds_run) == (60 + noise, rounds)


def test_a_run_too_long_to_finish_is_refused_before_it_starts():
    market = Market.of([[1, 1]], 10, counts=10**5)
    with pytest.raises(InputError, match="counter steps"):
        run_exactly(PMatch(), market, rounds=10**7)


def test_a_calibration_for_another_market_is_refused():
    market = Market.of([[1]], 1, counts=3)
    calibration = PMatch().calibrate(DUBLIN_SIZED, Parameters())
    with pytest.raises(InputError, match="another market"):
        PMatch().run(market, calibration, Coins(np.arange(3), 0), ScriptedNoise())


@pytest.mark.parametrize(
    "wrong",
    [
        {"epsilon": 0},
        {"epsilon": float("nan")},
        {"epsilon": float("inf")},
        {"gamma": 1},
        {"alpha": -0.1},
        {"rho": 2},
        {"rounds": 0},
        {"rounds": 2.5},
        {"rounds": 10**12},
        {"calibration": "loose"},
        {"min_value": 0},
        {"public_optimum": -1},
    ],
)
def test_nonsensical_parameters_are_refused_by_name(wrong):
    with pytest.raises(InputError, match="--" + next(iter(wrong)).replace("_", "-")):
        Parameters(**wrong)
