"""What the reconstruction attacks are run against."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from privmatch.audit.paper.lower_bounds.reductions import PricesAndGoods
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.lp.any_market import optimum
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard, CountReader
from privmatch.mechanism.auction.calibration import UNLIMITED, AuctionCalibration
from privmatch.mechanism.interface import AnyMechanism, Billboard, Calibration, Coins
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.calibration import PostedCalibration

Target = Callable[[Market, np.random.Generator], PricesAndGoods]

_ALPHA, _ROUNDS = 0.25, 6
"""Enough rounds for the price of a contested good to climb to 1."""

_PREMIUMS = (0.75, 0.0)
"""One pass for the bidders who pay 1, and one for the spies."""


def optimal(market: Market, _: np.random.Generator) -> PricesAndGoods:
    """The best allocation and its prices, with no privacy."""
    best = optimum(market)
    return PricesAndGoods(best.prices, best.allocation[:, 0])


@dataclass(frozen=True)
class Ours:
    """A mechanism that holds nothing back.

    With its reserve it would offer no good at these supplies, and an attack would prove nothing.
    Privacy rests on the noise and the rounds alone, which stay as calibrated.
    """

    mechanism: AnyMechanism
    epsilon: float
    noisy: bool = True
    billboard_only: bool = False
    """Show an outsider's estimate of each bidder's good, in place of the good."""

    def __call__(self, market: Market, rng: np.random.Generator) -> PricesAndGoods:
        parameters = Parameters(epsilon=self.epsilon, alpha=_ALPHA, rounds=_ROUNDS)
        calibration = _without_reserve(self.mechanism.calibrate(market.public, parameters))
        coins = Coins.toss(market.bidders, rng)
        noise = SeededNoise(rng) if self.noisy else ScriptedNoise()
        outcome = self.mechanism.run(market, calibration, coins, noise)
        goods = outcome.allocation[:, 0]
        if self.billboard_only:
            goods = _estimated_goods(outcome.billboard)[coins.positions]
        return PricesAndGoods(outcome.billboard.price_history()[1][-1], goods)


def _without_reserve(calibration: Calibration) -> Calibration:
    def offering(extra: int) -> tuple[int, ...]:
        offered = zip(calibration.public.supply, calibration.capacity, strict=True)
        return tuple(UNLIMITED if now == UNLIMITED else supply + extra for supply, now in offered)

    if isinstance(calibration, AuctionCalibration):
        return replace(calibration, capacity=offering(1))  # Her own bid counts against her.
    if isinstance(calibration, PostedCalibration):
        return replace(calibration, capacity=offering(0), gap=1, premiums=_PREMIUMS)
    return calibration


def _estimated_goods(billboard: Billboard) -> Ints:
    """For each position, the good whose count rose most at its first turn, if one did."""
    turns = np.arange(billboard.calibration.public.bidders + 1)
    if not isinstance(billboard, AuctionBillboard):
        return np.full(len(turns) - 1, NO_GOOD)
    rises = np.diff(CountReader(billboard).counts_at(turns), axis=0)
    return np.where(rises.any(axis=1), rises.argmax(axis=1), NO_GOOD)
