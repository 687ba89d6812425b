"""A mechanism's welfare loss on a synthetic market of a given size.

A large market is run as a scale model. The mechanism is calibrated for the real size, and then the
bidders, the supply, the reserve and the noise are all divided by one factor. The model keeps the
reserve's share of the supply, which is most of the loss, and the number of rounds.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import median
from typing import Any

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.profile import Profile
from privmatch.audit.seeds import seed_for
from privmatch.lp.any_market import optimum
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market, PublicFacts, loads
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

MARKET_KIND = "correlated"
"""A value is half the good's quality and half the bidder's taste, so some goods are contested."""
_MOST_GOODS = 10
"""Further goods count in the calibration, but are left out of the market."""
_BIDDERS_PER_SEAT = 5
"""A model leaves out bidders beyond these sooner than it shrinks the supply."""
_MOST_EPSILON = 1e12
"""A model's ε is scaled, and must stay within what `Parameters` accepts."""


@dataclass(frozen=True)
class MarketSize:
    bidders: int
    goods: int
    supply: int

    @property
    def public(self) -> PublicFacts:
        names = tuple(map(str, range(1, self.goods + 1)))
        return PublicFacts(self.bidders, names, (self.supply,) * self.goods)

    @property
    def seats(self) -> int:
        """The most bidders who can be served."""
        return min(self.bidders, self.goods * self.supply)


@dataclass(frozen=True)
class SimulationEffort:
    trials: int
    most_bidders: int
    """A larger market is run as a scale model of this size."""


@dataclass(frozen=True)
class Simulated:
    lost: float
    """The median of OPT − welfare, for each bidder who can be served."""
    full_size: bool
    runs: int
    overflows: int


def simulate(
    mechanism: AnyMechanism,
    size: MarketSize,
    parameters: Parameters,
    effort: SimulationEffort,
    seed: int,
) -> Simulated:
    model = _model_of(size, effort.most_bidders)
    market, best = _market(model, seed)
    welfare, runs, overflows = 0.0, 0, 0
    profile = profile_of(mechanism)
    for calibration in profile.calibrations_to_try(size.public, parameters, model.goods):
        if not calibration.allocates:
            continue
        if model != size:
            calibration = _shrunk(profile, calibration, market.public)
        welfares = []
        for trial in range(effort.trials):
            rng = np.random.default_rng(seed_for(seed, mechanism.name, size.supply, runs, trial))
            coins = Coins.toss(model.bidders, rng)
            allocation = mechanism.run(market, calibration, coins, SeededNoise(rng)).allocation
            welfares.append(float(market.values_of(allocation).sum()))
            overflows += bool(loads(allocation, model.goods).max() > model.supply)
        welfare, runs = max(welfare, median(welfares)), runs + effort.trials
    return Simulated((best - welfare) / model.seats, model == size, runs, overflows)


def _model_of(size: MarketSize, most_bidders: int) -> MarketSize:
    """With fewer goods, the bidders stay at least as many as the seats if they can."""
    goods = min(size.goods, _MOST_GOODS)
    per_seat = max(size.bidders / (size.goods * size.supply), 1)
    bidders = min(size.bidders, round(per_seat * goods * size.supply))
    needed = min(bidders, _BIDDERS_PER_SEAT * goods * size.supply)
    supply = min(size.supply, math.ceil(size.supply * most_bidders / needed))
    return MarketSize(max(min(bidders * supply // size.supply, most_bidders), 1), goods, supply)


@lru_cache(maxsize=8)
def _market(size: MarketSize, seed: int) -> tuple[Market, float]:
    market = generate_market(MARKET_KIND, size.bidders, size.goods, supply=size.supply, seed=seed)
    return market, optimum(market).value


def _shrunk(profile: Profile, calibration: Any, model: PublicFacts) -> Any:
    factor = calibration.public.supply[0] / model.supply[0]
    epsilon = min(calibration.parameters.epsilon * factor, _MOST_EPSILON)
    parameters = replace(calibration.parameters, epsilon=epsilon)
    reserve, copies = round(calibration.reserve / factor), calibration.capacity[0]
    capacity = (copies if copies == UNLIMITED else model.supply[0] - reserve,) * len(model.goods)
    own = profile.scaled_constants(calibration, factor, model.bidders)
    return replace(
        calibration, public=model, parameters=parameters, reserve=reserve, capacity=capacity, **own
    )
