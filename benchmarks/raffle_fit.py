"""Fit the constants of `raffle`'s forecast on synthetic markets: python -m benchmarks.raffle_fit

Each market is run at a grid of invitation chances and numbers of passes. The constants are chosen
so that the forecast points to a good place on that grid, and is near the share measured there. A
third of the markets are held out. No real market is used.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from privmatch import Market, Parameters, Raffle, Workers, optimum
from privmatch.audit.market.trials import allocation_of
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.noise import TICKETS
from privmatch.mechanism.raffle.defaults import PASSES, calibration_with
from privmatch.mechanism.raffle.forecast import FITTED, ForecastConstants, forecast_share

MARKETS = 900
SHARES_OF_MOST = 1 / (1 + np.exp(-np.linspace(-6, 3.5, 24)))
"""Of 1 − e^(−ε), which the invitation chance cannot reach."""


class Grid(NamedTuple):
    public: PublicFacts
    chances: np.ndarray
    steepnesses: np.ndarray
    shares: np.ndarray
    """Passes × chances: the mean share of the optimum."""


def random_market(rng):
    """Ranked lists, two grades of approval, or values with a shared part; any scarcity.

    The goods may be equally popular, or some may be hundreds of times more so than others.
    """
    goods, each = int(rng.choice([3, 5, 10, 20, 40])), 10 ** rng.uniform(0.3, 2.5)
    bidders = int(np.clip(goods * each * 10 ** rng.uniform(-0.2, 3), 30, 400_000 / goods))
    taste = rng.gumbel(size=(bidders, goods)) + rng.uniform(0, 3) * rng.normal(size=goods)
    place = (-taste).argsort(axis=1).argsort(axis=1)
    listed = 1 + rng.poisson(rng.choice([1, 2, goods / 3, goods]), (bidders, 1))
    shared = rng.uniform(0, 0.6)
    forms = [
        (1 - place / goods) * (place < listed),
        np.where(place < np.ceil(listed / 2), 1, 0.5) * (place < listed),
        shared * rng.random(goods) + (1 - shared) * rng.random((bidders, goods)),
    ]
    supply = np.ceil(each * rng.choice([1, 1, 1, 0.5, 1.5], goods) ** rng.integers(2))
    return Market.of(forms[rng.integers(3)], np.minimum(supply, bidders - 1))


def measure(seed):
    rng = np.random.default_rng(seed)
    market, parameters = random_market(rng), Parameters(epsilon=rng.choice([0.5, 1, 1, 3]))
    tickets = (SHARES_OF_MOST * -math.expm1(-parameters.epsilon) * TICKETS).astype(int).tolist()
    runs = range(int(np.clip(10**5 // (market.bidders * len(market.goods)), 2, 8)))
    grid = [
        [calibration_with("raffle", market.public, parameters, each, passes) for each in tickets]
        for passes in PASSES
    ]

    def welfare(calibration):
        allocations = (allocation_of(Raffle(), market, calibration, run) for run in runs)
        return np.mean([market.values_of(each).sum() for each in allocations])

    shares = np.array([list(map(welfare, row)) for row in grid]) / optimum(market).value
    steepnesses = np.array([each.steepness for each in grid[0]])
    return Grid(market.public, np.array(tickets) / TICKETS, steepnesses, shares)


def score(constants, grids):
    """What the forecast's choice loses, with any passes and with one; and the forecast's error.

    Losses are root mean squares, since a large loss on some markets matters most.
    """
    losses, errors = [], []
    for grid in grids:
        given = grid.chances, grid.steepnesses, np.array(PASSES)[:, None], constants
        forecast = forecast_share(grid.public, *given)
        losses.append(
            [
                grid.shares[rows].max() - _at_best(forecast[rows], grid.shares[rows])
                for rows in (slice(None), 0)
            ]
        )
        errors.append(_at_best(forecast, np.abs(forecast - grid.shares)))
    return *np.sqrt(np.mean(np.square(losses), axis=0)), np.mean(errors)


def _at_best(forecast, values):
    """The value where the forecast is greatest, smoothed for the search."""
    return np.average(values, weights=np.exp(300 * (forecast - forecast.max())))


def main():
    grids = list(Workers(2).map(measure, range(MARKETS)))
    fitted_on, held_out = grids[: 2 * MARKETS // 3], grids[2 * MARKETS // 3 :]

    def cost(logs):
        return np.dot(score(ForecastConstants(*np.exp(logs)), fitted_on), [1, 1, 1 / 4])

    start = np.log(ForecastConstants(2, 0.5, 0.7, 4, 0.2, 0.1, 0.03))
    found = minimize(cost, start, method="Nelder-Mead", options={"maxfev": 1200})
    for constants in (ForecastConstants(*np.exp(found.x).round(3).tolist()), FITTED):
        loss, truthful, error = score(constants, held_out)
        print(
            f"{constants}\nOn held-out markets its choice loses {loss:.3f} to the best on the grid "
            f"({truthful:.3f} with one pass), and its forecast is off by {error:.3f}."
        )


if __name__ == "__main__":
    main()
