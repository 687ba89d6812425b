"""`raffle`'s expected loss on the worst of a family of small markets, with no sampling."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from statistics import fmean

import numpy as np

from privmatch.audit.builtin.raffle.law import outcomes
from privmatch.lp.any_market import optimum
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.calibration import RaffleCalibration


def worst_loss(
    raffle: AnyMechanism,
    types: Sequence[Sequence[float]],
    bidders: int,
    supply: int,
    parameters: Parameters,
) -> float:
    """From the exact law of its code, over all markets of these `types` and all their orders."""
    losses = defaultdict(list)
    for values in product(types, repeat=bidders):
        market = Market.of(values, supply)
        law = outcomes(raffle, market, raffle.calibrate(market.public, parameters))
        welfare = sum(chance * market.values_of(run.allocation).sum() for chance, run in law)
        losses[tuple(sorted(map(tuple, values)))].append(optimum(market).value - welfare)
    return max(map(fmean, losses.values()))


def worst_loss_on_one_good(calibration: RaffleCalibration) -> float:
    """From its rules, where each bidder values the good at 1 or 0. Only the first pass sells."""
    bidders, (supply,) = calibration.public.bidders, calibration.public.supply
    if supply >= bidders:
        return 0.0
    levels = np.maximum(calibration.capacity[0] - np.arange(supply + 1), 0)
    stays_open = 1 - np.maximum(np.exp(-calibration.steepness * levels), calibration.least_chance)
    # By the keen bidders still to come and the copies sold: the further sales to expect.
    keen, further = np.arange(bidders + 1)[:, None], np.zeros((bidders + 1, supply + 1))
    for remaining in range(1, bidders + 1):
        tested, chance = further * stays_open, calibration.invitation_chance
        one_fewer = np.roll(tested, 1, axis=0)
        if_keen = chance * (1 + np.roll(one_fewer, -1, axis=1)) + (1 - chance) * one_fewer
        is_keen = np.minimum(keen / remaining, 1)
        further = is_keen * if_keen + (1 - is_keen) * tested
    return float((np.minimum(keen[:, 0], supply) - further[:, 0]).max())
