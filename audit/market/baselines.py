"""The welfare to be had with no values at all, and with no privacy at all."""

from dataclasses import dataclass

import numpy as np

from privmatch.audit.market.lottery import lottery
from privmatch.audit.seeds import seed_for
from privmatch.lp.any_market import optimum
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.valuation import as_bundle, best_part, value_of
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market


@dataclass(frozen=True)
class Baselines:
    optimum: float
    gap: float
    lottery: float
    serial_dictatorship: float


def baselines(market: AnyMarket, seed: int) -> Baselines:
    rng = np.random.default_rng(seed_for(seed, "baselines"))
    best = optimum(market)
    return Baselines(best.value, best.gap, lottery(market, rng), serial_dictatorship(market, rng))


def serial_dictatorship(market: AnyMarket, rng: np.random.Generator) -> float:
    """In one random order, each bidder takes what she likes best of what is left."""
    order, left = rng.permutation(market.public.bidders), np.array(market.public.supply)
    if isinstance(market, Market):
        return _take_in_turn(market.rows, market.row_of[order], left, market.bundle_size)
    assert isinstance(market, BundleMarket)
    public, welfare = market.public, 0.0
    for bidder in order:
        on_offer = np.repeat(np.arange(len(left)), np.minimum(left, public.copies))
        if not on_offer.size:
            break
        bundle = best_part(market.valuation(bidder), as_bundle(on_offer), public)
        np.subtract.at(left, list(bundle), 1)
        welfare += value_of(market.valuation(bidder), bundle, public)
    return welfare


@compiled
def _take_in_turn(rows: Floats, row_at: Ints, left: Ints, bundle_size: int) -> float:
    welfare = 0.0
    last_taker = np.full(len(left), -1)
    for turn, row in enumerate(row_at):
        for _ in range(bundle_size):
            favourite, best = NO_GOOD, 0.0
            for good in range(len(left)):
                if left[good] and last_taker[good] != turn and rows[row, good] > best:
                    favourite, best = good, rows[row, good]
            if favourite != NO_GOOD:
                left[favourite] -= 1
                last_taker[favourite] = turn
                welfare += best / bundle_size
    return welfare
