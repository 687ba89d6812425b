"""The markets on which lies are tried. Each lie takes many runs, so all of them are small."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.market.hard_cases import allocating
from privmatch.audit.seeds import seed_for
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.parameters import Parameters

INVENTED = "an invented market"
_MOST_CELLS, _LEAST_BIDDERS = 4_000, 40
_SHAPES = (
    (2, (1, 1)),
    (3, (1, 1, 1)),
    (4, (1, 1, 1)),
    (5, (2, 1)),
    (6, (1, 2, 1)),
    (48, (4, 4, 4)),
)
"""Bidders and supplies."""


@dataclass(frozen=True, eq=False)
class Venue:
    label: str
    market: Market | BundleMarket
    parameters: Parameters
    calibration: Any
    like: PublicFacts
    """The audited market, whose calibration this one's follows."""
    originals: Ints | None = None
    """Each bidder's index in the audited market. None if she was invented."""


def audited_venue(
    mechanism: AnyMechanism, market: AnyMarket, parameters: Parameters, seed: int
) -> Venue:
    """The market, or a sample with as many seats a bidder, at a larger ε if it needs one."""
    assert isinstance(market, Market | BundleMarket)
    public, label = market.public, "the audited market"
    who, size = np.arange(public.bidders), max(_MOST_CELLS // len(public.goods), _LEAST_BIDDERS)
    if isinstance(market, BundleMarket) and not market.table.is_ranked.all():
        size = _LEAST_BIDDERS  # Such valuations are asked in Python, which is far slower.
    if size < public.bidders:
        allocates = mechanism.calibrate(public, parameters).allocates
        who = np.random.default_rng(seed_for(seed, "sample")).choice(who, size, replace=False)
        supply = np.ceil(np.array(public.supply) * (size / public.bidders)).astype(np.int64)
        market, label = _sample(market, who, supply), f"a sample of {size:,} audited bidders"
        if allocates:
            largest_first = tuple(sorted(market.public.supply, reverse=True))
            raised = allocating(mechanism, replace(market.public, supply=largest_first), parameters)
            label += f", at ε = {raised.epsilon:g}" * (raised != parameters)
            parameters = raised
    calibration = profile_of(mechanism).small_calibration(market.public, parameters, public)
    return Venue(label, market, parameters, calibration, public, who)


def invented_venues(
    mechanism: AnyMechanism, like: PublicFacts, parameters: Parameters, rng: np.random.Generator
) -> Iterator[Venue]:
    for values, supply in _invented_values(rng):
        market = Market.of(values.round(4), supply, bundle_size=min(like.bundle_size, len(supply)))
        yield invented_venue(mechanism, market, parameters, like)


def _invented_values(rng: np.random.Generator) -> Iterator[tuple[Floats, tuple[int, ...]]]:
    for bidders, supply in _SHAPES:  # They mostly agree, and have room to exaggerate.
        shared = np.linspace(0.5, 0.2, len(supply))
        yield shared + rng.uniform(0, 0.4, (bidders, len(supply))), supply
    yield rng.uniform(0, 0.01, (4, 3)), (1, 1, 1)  # All are below any likely price.
    for rivals, supply in ((2, (1, 1, 1)), (5, (2, 2, 2))):
        # One barely prefers a good that nobody contests, so she should claim the other first.
        keen = np.c_[np.ones(rivals), rng.uniform(0.1, 0.3, rivals), rng.uniform(0.4, 0.8, rivals)]
        keen[0] = keen[0, [0, 2, 1]]
        yield np.vstack([[0.98, 1, 0.02], keen]), supply


def invented_venue(
    mechanism: AnyMechanism, market: Market, parameters: Parameters, like: PublicFacts
) -> Venue:
    """A claim about every run holds whatever the draw, so it is tried on a generous one."""
    label = f"{INVENTED} of {market.bidders} bidders and supply {market.supply.tolist()}"
    profile, like = profile_of(mechanism), replace(like, copies=1)
    calibration = profile.small_calibration(market.public, parameters, like)
    if parameters.truthful:
        calibration = profile.with_most_invited(calibration)
    return Venue(label, market, parameters, calibration, like)


def _sample(market: Market | BundleMarket, who: Ints, supply: Ints) -> Market | BundleMarket:
    public = market.public
    if isinstance(market, Market):
        values = market.rows[market.row_of[who]]
        return Market.of(values, supply, goods=public.goods, bundle_size=public.bundle_size)
    valuations, size = [market.valuation(bidder) for bidder in who], public.bundle_size
    return BundleMarket.of(
        valuations, supply, goods=public.goods, bundle_size=size, copies=public.copies
    )
