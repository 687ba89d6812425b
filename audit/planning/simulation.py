"""A mechanism's welfare loss on a synthetic market of a given size.

A large market is run as a scale model. The mechanism is calibrated for the real size, and then the
bidders, the supply, the reserve and the noise are all divided by one factor. The model keeps the
reserve's share of the supply, which is most of the loss, and the number of rounds.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import median

import numpy as np

from privmatch.audit.seeds import seed_for
from privmatch.lp.any_market import optimum
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.calibration import UNLIMITED, AuctionCalibration
from privmatch.mechanism.interface import AnyMechanism, Calibration, Coins
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market, PublicFacts, loads
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.calibration import PostedCalibration

MARKET_KIND = "correlated"
"""A value is half the good's quality and half the bidder's taste, so some goods are contested."""
_MOST_GOODS = 10
"""Further goods count in the calibration, but are left out of the market."""
_BIDDERS_PER_SEAT = 5
"""A model leaves out bidders beyond these sooner than it shrinks the supply."""
_MOST_EPSILON, _LEAST_GAMMA = 1e12, 1e-30
"""A model's ε and γ are scaled, and must stay within what `Parameters` accepts."""
_INCREMENTS = (0.3, 0.1, 0.03)
"""An auction is credited with the best of these α: coarse prices need fewer rounds."""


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
    for calibration in _calibrations(mechanism, size, parameters):
        if not calibration.allocates:
            continue
        if model != size:
            calibration = _shrunk(calibration, market.public)
        welfares = []
        for trial in range(effort.trials):
            rng = np.random.default_rng(seed_for(seed, mechanism.name, size.supply, runs, trial))
            coins = Coins.toss(model.bidders, rng)
            allocation = mechanism.run(market, calibration, coins, SeededNoise(rng)).allocation
            welfares.append(float(market.values_of(allocation).sum()))
            overflows += bool(loads(allocation, model.goods).max() > model.supply)
        welfare, runs = max(welfare, median(welfares)), runs + effort.trials
    return Simulated((best - welfare) / model.seats, model == size, runs, overflows)


def _calibrations(
    mechanism: AnyMechanism, size: MarketSize, parameters: Parameters
) -> list[Calibration]:
    """An auction's k + 1 counters share γ equally, so a few goods with their share will do."""
    if not isinstance(mechanism, Auction):
        return [mechanism.calibrate(size.public, parameters)]
    few = replace(size, goods=min(size.goods, _MOST_GOODS))
    gamma = max(parameters.gamma * (few.goods + 1) / (size.goods + 1), _LEAST_GAMMA)
    return [
        mechanism.calibrate(few.public, replace(parameters, gamma=gamma, alpha=a, rho=a / 10))
        for a in _INCREMENTS
    ]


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


def _shrunk(calibration: Calibration, model: PublicFacts) -> Calibration:
    factor = calibration.public.supply[0] / model.supply[0]
    epsilon = min(calibration.parameters.epsilon * factor, _MOST_EPSILON)
    parameters = replace(calibration.parameters, epsilon=epsilon)
    reserve, copies = round(calibration.reserve / factor), calibration.capacity[0]
    capacity = (copies if copies == UNLIMITED else model.supply[0] - reserve,) * len(model.goods)
    if isinstance(calibration, PostedCalibration):
        return replace(
            calibration,
            public=model,
            parameters=parameters,
            reserve=reserve,
            capacity=capacity,
            survey_scale=calibration.survey_scale / factor,
            demand_scale=calibration.demand_scale / factor,
            threshold_scale=calibration.threshold_scale / factor,
            query_scale=calibration.query_scale / factor,
            gap=math.ceil(calibration.gap / factor),
        )
    assert isinstance(calibration, AuctionCalibration)
    target, bidders = calibration.halting_target, calibration.public.bidders
    return replace(
        calibration,
        public=model,
        parameters=parameters,
        reserve=reserve,
        capacity=capacity,
        noise_scale=calibration.noise_scale / factor,
        error_bound=round(calibration.error_bound / factor),
        halting_target=target and target * model.bidders / bidders,
    )
