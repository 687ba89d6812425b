"""A mechanism's welfare loss on a synthetic market of a given size.

A large market is run as a scale model. The mechanism is calibrated for the real size, and then the
bidders, the supply, the reserve and the noise are all divided by one factor. The model keeps the
reserve's share of the supply, which is most of the loss, and the number of rounds.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from statistics import median
from typing import Any

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.market.lottery import lottery
from privmatch.audit.profile import Profile
from privmatch.audit.seeds import seed_for
from privmatch.lp.any_market import optimum
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.markets.arguments import checked_goods
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market, PublicFacts, loads
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

MARKET_KIND = "correlated"
"""A value is half the good's quality and half the bidder's taste, so some goods are contested."""
_BIDDERS_PER_SEAT = 10
"""A model leaves out bidders beyond these sooner than it shrinks the supply."""
_MOST_EPSILON = 1e12
"""A model's ε is scaled, and must stay within what `Parameters` accepts."""


def equal_supplies(bidders: int, goods: int, supply: int) -> PublicFacts:
    return PublicFacts(bidders, checked_goods(None, goods), (supply,) * goods)


def servable(public: PublicFacts) -> int:
    """The most bidders who can be served, if each wants one good."""
    return min(public.bidders, sum(public.supply))


@dataclass(frozen=True)
class SimulationEffort:
    trials: int
    most_bidders: int
    """A larger market is run as a scale model of this size."""
    most_goods: int = 10
    """Further goods count in the calibration, but are left out of the market."""
    tuned: bool = True
    """Whether a mechanism is credited with the best of the options that its profile tries."""


@dataclass(frozen=True)
class Simulated:
    lost: float
    """The median of OPT − welfare, for each bidder who can be served."""
    share: float
    """The median welfare, over OPT."""
    lottery_share: float
    full_size: bool
    runs: int
    overflows: int


def simulate(
    mechanism: AnyMechanism,
    public: PublicFacts,
    parameters: Parameters,
    effort: SimulationEffort,
    seed: int,
) -> Simulated:
    kept = min(len(public.goods), max(effort.most_goods, public.bundle_size))
    public = _typical_first(public, kept)
    model = _model_of(public, kept, effort.most_bidders)
    market, best, blind = _market(model, seed)
    welfare, runs, overflows = 0.0, 0, 0
    profile, full_size = profile_of(mechanism), model == public
    if effort.tuned:
        calibrations = profile.calibrations_to_try(public, parameters, kept)
    else:
        calibrations = [mechanism.calibrate(public, parameters)]
    for calibration in calibrations:
        if not calibration.allocates:
            continue
        if not full_size:
            calibration = _shrunk(profile, calibration, model)
        welfares = []
        for trial in range(effort.trials):
            part = mechanism.name, public.supply[0], runs, trial
            rng = np.random.default_rng(seed_for(seed, *part))
            coins = Coins.toss(model.bidders, rng)
            allocation = mechanism.run(market, calibration, coins, SeededNoise(rng)).allocation
            welfares.append(float(market.values_of(allocation).sum()))
            overflows += bool(np.any(loads(allocation, kept) > market.supply))
        welfare, runs = max(welfare, median(welfares)), runs + effort.trials
    lost = (best - welfare) / servable(model)
    return Simulated(lost, welfare / best, blind / best, full_size, runs, overflows)


def _typical_first(public: PublicFacts, goods: int) -> PublicFacts:
    """With numbered goods, of which the first `goods` have supplies from all over their range."""
    supply = np.sort(public.supply)
    typical = len(supply) - 1 - np.arange(goods) * len(supply) // goods
    supply = np.append(supply[typical], np.delete(supply, typical))
    return replace(public, goods=checked_goods(None, len(supply)), supply=tuple(supply.tolist()))


def _model_of(public: PublicFacts, goods: int, most_bidders: int) -> PublicFacts:
    """With fewer goods, the bidders stay at least as many as the seats if they can."""
    supply = [min(each, public.bidders) for each in public.supply]
    seats = sum(supply[:goods])
    bidders = min(public.bidders, round(max(public.bidders / sum(supply), 1) * seats))
    factor = max(Fraction(min(bidders, _BIDDERS_PER_SEAT * seats), most_bidders), Fraction(1))
    return replace(
        public,
        bidders=max(min(math.floor(bidders / factor), most_bidders), 1),
        goods=public.goods[:goods],
        supply=tuple(math.ceil(each / factor) for each in public.supply[:goods]),
    )


@lru_cache(maxsize=8)
def _market(public: PublicFacts, seed: int) -> tuple[Market, float, float]:
    """With its optimum, and a blind lottery's welfare."""
    market = generate_market(MARKET_KIND, public.bidders, len(public.goods), seed=seed)
    market = replace(market, supply=np.array(public.supply), bundle_size=public.bundle_size)
    return market, optimum(market).value, lottery(market, np.random.default_rng(seed))


def _shrunk(profile: Profile, calibration: Any, model: PublicFacts) -> Any:
    factor = sum(calibration.public.supply[: len(model.supply)]) / sum(model.supply)
    epsilon = min(calibration.parameters.epsilon * factor, _MOST_EPSILON)
    parameters = replace(calibration.parameters, epsilon=epsilon)
    reserve = round(calibration.reserve / factor)
    capacity = tuple(
        copies if copies in (0, UNLIMITED) else max(supply - reserve, 0)
        for copies, supply in zip(calibration.capacity, model.supply, strict=False)
    )
    own = profile.scaled_constants(calibration, factor, model)
    return replace(
        calibration, public=model, parameters=parameters, reserve=reserve, capacity=capacity, **own
    )
