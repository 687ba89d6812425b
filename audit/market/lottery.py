"""The welfare of a blind lottery, which reads no values and so is perfectly private."""

from collections.abc import Sequence

import numpy as np

from privmatch.audit.confidence import lower_bound
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market


def lottery(
    market: AnyMarket, rng: np.random.Generator, supply: Sequence[int] | None = None
) -> float:
    """Deal the copies out blindly. Exact in expectation for one good each, and else one draw.

    `supply` stands in for the market's own.
    """
    public = market.public
    copies = np.minimum(supply or public.supply, public.bidders * public.copies)
    places, seats = public.bidders * public.bundle_size, int(copies.sum())
    if isinstance(market, Market) and market.bundle_size == 1:
        return float(market.counts @ market.stored @ copies) / max(seats, places, 1)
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
        return np.inf  # For bundles `lottery` is one draw, so falling below it shows nothing.
    copies = np.minimum(market.supply, market.bidders).astype(float)
    size, counts, rows = max(copies.sum(), market.bidders, 2), market.counts, market.stored
    by_bidder, by_seat = rows @ copies, counts @ rows
    centred = (
        counts @ rows**2 @ copies
        - (counts @ by_bidder**2 + by_seat**2 @ copies) / size
        + (by_seat @ copies / size) ** 2
    )
    half = (trials + 1) // 2
    tail = lower_bound(half, trials, error_rate)
    return float(np.sqrt(max(centred, 0) / (size - 1) * (1 / tail - 1)))
