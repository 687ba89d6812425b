"""Lies that tempt a bidder, and what each gains her against the same randomness."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from privmatch.audit.market.incentives.venues import Venue
from privmatch.audit.market.trials import allocation_of
from privmatch.audit.seeds import seed_for
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import best_of
from privmatch.mechanism.markets.bundles.valuation import marginal_values
from privmatch.mechanism.markets.market import AnyMarket, Market

_GOODS_TRIED = 3
_JITTER = 2**-29
"""Values closer than this count as tied, for each good that a bidder holds."""


def own_values(market: Market | BundleMarket, bidder: int) -> Floats:
    """Her value for each good by itself."""
    if isinstance(market, Market):
        return market.row(bidder)
    return marginal_values(market.valuation(bidder), (), market.public)


def lies_about(values: Floats) -> list[Floats]:
    """She exaggerates, understates, hides a good, or puts one first or alone."""
    wanted = np.argsort(-values, kind="stable")[: min(np.count_nonzero(values), _GOODS_TRIED)]
    if not len(wanted):
        return []
    lies = [(values > 0) * 1.0, values / values.max(), values + 1 - values.max(), values / 2]
    for good in wanted:
        one = np.arange(len(values)) == good
        lies += [one * 1.0, np.where(one, 1.0, values * 0.99), np.where(one, 0.0, values)]
    distinct = np.unique(np.clip(lies, 0, 1), axis=0)
    return [lie for lie in distinct if lie.any() and not np.array_equal(lie, values)]


@dataclass
class HonestRuns:
    """The allocations on a venue when everyone tells the truth. Run r always has the same seed."""

    mechanism: AnyMechanism
    venue: Venue
    seed: int
    _allocations: dict[int, Ints] = field(default_factory=dict)

    def allocation(self, run: int, market: AnyMarket | None = None) -> Ints:
        """With the randomness of that run, and another `market` if one is given."""
        if market is None:
            if run not in self._allocations:
                self._allocations[run] = self.allocation(run, self.venue.market)
            return self._allocations[run]
        seed = seed_for(self.seed, "run", run)
        return allocation_of(self.mechanism, market, self.venue.calibration, seed)


@dataclass(eq=False)
class Lie:
    honest: HonestRuns
    bidder: int
    report: Floats
    gains: dict[int, float] = field(default_factory=dict)
    """By run: her true value for what the lie got her, less that for what the truth did."""

    @cached_property
    def most_value(self) -> float:
        hers = self.honest.venue.market.alone(self.bidder)
        return float(hers.best_utilities(np.zeros(len(self.report)))[0])

    def tell(self, runs: range) -> Floats:
        market, bidder = self.honest.venue.market, self.bidder
        size, hers = market.public.bundle_size, market.alone(bidder)
        if isinstance(market, Market):
            lying: AnyMarket = market.with_bidder(bidder, self.report)
        else:
            valuation = best_of(self.report.tolist(), min(size, len(self.report)))
            lying = market.with_bidder(bidder, valuation)
        for run in [run for run in runs if run not in self.gains]:
            lied, honest = (self.honest.allocation(run, each)[[bidder]] for each in (lying, None))
            gain = float(hers.values_of(lied)[0] - hers.values_of(honest)[0])
            self.gains[run] = gain if abs(gain) > _JITTER * size else 0.0
        return np.array([self.gains[run] for run in runs])


def lies_on(honest: HonestRuns, most: int, rng: np.random.Generator) -> Iterator[Lie]:
    """At most `most`, spread over many bidders."""
    market = honest.venue.market
    bidders = rng.permutation(market.public.bidders)[: 50 * most].tolist()
    keen = [bidder for bidder in bidders if own_values(market, bidder).any()][:most]
    every = [(bidder, lie) for bidder in keen for lie in lies_about(own_values(market, bidder))]
    for index in rng.permutation(len(every))[:most]:
        yield Lie(honest, *every[index])
