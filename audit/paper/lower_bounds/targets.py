"""What the reconstruction attacks are run against."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.paper.lower_bounds.reductions import PricesAndGoods
from privmatch.lp.any_market import optimum
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

Target = Callable[[Market, np.random.Generator], PricesAndGoods]

_ALPHA, _ROUNDS = 0.25, 6
"""Enough rounds for the price of a contested good to climb to 1."""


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
        profile = profile_of(self.mechanism)
        calibration = profile.without_reserve(self.mechanism.calibrate(market.public, parameters))
        coins = Coins.toss(market.bidders, rng)
        noise = SeededNoise(rng) if self.noisy else profile.no_noise(calibration)
        outcome = self.mechanism.run(market, calibration, coins, noise)
        goods = outcome.allocation[:, 0]
        if self.billboard_only:
            goods = profile.goods_seen(outcome.billboard)[coins.positions]
        return PricesAndGoods(outcome.billboard.price_history()[1][-1], goods)
