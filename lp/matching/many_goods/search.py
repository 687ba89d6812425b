"""From the auction's rough prices to exact ones."""

import math

import numpy as np

from privmatch.lp.matching.grid import grid_step
from privmatch.lp.matching.many_goods.auction import rough_prices
from privmatch.lp.matching.many_goods.bids import BidLists, bid_lists, bidders_for
from privmatch.lp.matching.many_goods.paths import settle
from privmatch.lp.matching.many_goods.shortlist import extended, held_pairs
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.markets.sparse import highest_values, values_at
from privmatch.mechanism.memory import require_memory

FIRST_INCREMENT, LAST_INCREMENT = 1 / 16, 1e-4
"""As shares of the largest value. These and the next two affect the time taken, and ties."""
WIDTH = 100
"""A good that trails a bidder's own by this many increments stays off her first shortlist."""
LISTED = 4
"""How many goods she adds to it at first."""
_BYTES_A_PLACE = 600
_TINY = 2.0**-500
"""Below this, increments and tolerances could round to 0."""


def candidate(market: Market) -> tuple[Ints, Floats]:
    """An allocation and prices that should prove each other optimal."""
    size, supply = market.bundle_size, market.supply.astype(np.int64)
    job = f"the optimum of {market.bidders:,} bidders"
    require_memory(_BYTES_A_PLACE * market.bidders * size, job, "split the market")
    bids, exponent = bid_lists(market), 0
    largest = float(highest_values(market.stored, supply > 0).max(initial=0)) or 1.0
    if largest < _TINY:
        largest, exponent = math.frexp(largest)
        bids = bids._replace(values=np.ldexp(np.minimum(bids.values, _TINY), -exponent))
    prices, held, width = _rough_start(market, bids, supply, largest)
    values = np.ldexp(values_at(market.stored, market.row_of[:, None], held), -exponent)
    pairs, _ = extended(held_pairs(held, values), bids, prices, size, width, LISTED)
    envious, listed = True, LISTED
    while envious:  # Lists grow each time, so at worst they end with every bid.
        settle(pairs, supply, size, prices)
        pairs, envious = extended(pairs, bids, prices, size, width, listed)
        listed, width = min(2 * listed, len(supply)), 2 * width
    holders = np.repeat(np.arange(market.bidders), np.diff(pairs.starts))[pairs.taken]
    slots = np.arange(len(holders)) - holders.searchsorted(holders)
    held[:] = NO_GOOD
    held[holders, slots] = pairs.goods[pairs.taken]
    return held, np.ldexp(prices, exponent) / size


def _rough_start(
    market: Market, bids: BidLists, supply: Ints, largest: float
) -> tuple[Floats, Ints, float]:
    """Prices, an allocation, and a width beyond which those prices are unlikely to be wrong."""
    scarce = np.where(supply < bidders_for(market), supply, 0)
    step = grid_step(bids.values[:: len(bids.values) // 2**13 | 1])
    first, last = FIRST_INCREMENT * largest, LAST_INCREMENT * largest
    last = step / 16 if last / 10 <= step <= largest else last
    prices, held, increment = rough_prices(bids, supply, scarce, market.bundle_size, first, last)
    if (
        4 * increment < step <= largest
    ):  # Values on a grid have optimal prices on it, and these are near them.
        prices = np.rint(prices / step) * step
    return prices, held, WIDTH * increment
