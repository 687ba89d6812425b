"""The welfare to be had with no values at all, and with no privacy at all."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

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


def lottery(market: AnyMarket, rng: np.random.Generator) -> float:
    """Deal the copies out blindly. Exact in expectation for one good each, and else one draw."""
    public = market.public
    copies = np.minimum(public.supply, public.bidders * public.copies)
    places, seats = public.bidders * public.bundle_size, int(copies.sum())
    if isinstance(market, Market) and market.bundle_size == 1:
        return float(market.counts @ market.rows @ copies) / max(seats, places, 1)
    dealt = rng.choice(max(seats, places), size=places, replace=False)
    goods = np.searchsorted(np.cumsum(copies), dealt, side="right")
    goods[dealt >= seats] = NO_GOOD
    return float(market.values_of(goods.reshape(public.bidders, public.bundle_size)).sum())


def lottery_luck(market: AnyMarket, trials: int, error_rate: float) -> float:
    """A lottery's median welfare over `trials` is this far below its mean only at `error_rate`.

    One draw adds up the values along a random pairing of bidders and seats, whose variance
    Hoeffding (1951) gives. Cantelli's inequality bounds a draw's tail, and a binomial the median's.
    """
    if not isinstance(market, Market) or market.bundle_size > 1:
        return 0.0
    copies = np.minimum(market.supply, market.bidders).astype(float)
    size, counts, rows = max(copies.sum(), market.bidders, 2), market.counts, market.rows
    by_bidder, by_seat = rows @ copies, counts @ rows
    centred = (
        counts @ rows**2 @ copies
        - (counts @ by_bidder**2 + by_seat**2 @ copies) / size
        + (by_seat @ copies / size) ** 2
    )
    half = (trials + 1) // 2
    tail = betaincinv(half, trials - half + 1, error_rate)
    return float(np.sqrt(max(centred, 0) / (size - 1) * (1 / tail - 1)))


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
