"""Welfare is measured, not proved. These floors keep the measurements true."""

from itertools import pairwise

import pytest

from benchmarks.shares import ELECTIONS, TARGETS, awkward_markets, election, median_welfare, wpi
from privmatch.audit.market.baselines import baselines
from privmatch.lp.any_market import optimum
from privmatch.mechanism.markets.generators import generate_market

AWKWARD = awkward_markets()
SAMPLING_SLACK = 0.005
"""Medians of a few runs differ by less than this from seed to seed."""


def share(market, epsilon=1.0, seeds=5):
    return (median_welfare(market, epsilon, seeds) or 0) / optimum(market).value


@pytest.mark.parametrize("name", ELECTIONS)
def test_the_targets_on_real_ballots(real_data, name):
    for supply, market in election(real_data, name).items():
        assert share(market, seeds=3) >= (TARGETS[supply] or 0.75), supply


@pytest.mark.parametrize("year", ["2017-2018", "2018-2019"])
def test_real_capacities_are_declined_at_epsilon_1_and_served_at_100(real_data, year):
    market = wpi(real_data, year)
    assert median_welfare(market) is None
    assert median_welfare(market, 100, 5) > 1.05 * baselines(market, 0).serial_dictatorship


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_markets(name):
    market = AWKWARD[name]
    assert share(market, seeds=3) >= (0.85 if len(market.goods) > 10 else 0.96)
    assert share(market, epsilon=100, seeds=1) >= 0.99


def test_welfare_grows_with_epsilon_and_with_supply():
    market = generate_market("correlated", 3000, 5, supply=500)
    by_epsilon = [share(market, epsilon) for epsilon in (0.1, 0.2, 0.5, 1, 2, 5, 30, 1000)]
    by_supply = [
        share(generate_market("correlated", 6 * supply, 5, supply=supply))
        for supply in (50, 100, 200, 400, 800, 3000)
    ]
    for shares in (by_epsilon, by_supply):
        assert all(more > less - SAMPLING_SLACK for less, more in pairwise(shares)), shares
        assert shares[0] < 0.8 < 0.99 < shares[-1]
