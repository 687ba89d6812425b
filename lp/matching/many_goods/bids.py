"""Each bidder's values, laid out so that one kernel reads whole and sparse tables alike."""

from typing import NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import inlined
from privmatch.mechanism.markets.market import Market


class BidLists(NamedTuple):
    """Row r has the `values` from ``starts[r]`` on, for the `goods` from ``good_starts[r]`` on.

    All the rows of a whole table share one list of goods, so nothing is copied.
    """

    row_of: Ints
    starts: Ints
    values: Floats
    good_starts: Ints
    goods: Ints


def bid_lists(market: Market) -> BidLists:
    table, row_of = market.stored, market.row_of.astype(np.int32)
    if isinstance(table, np.ndarray):
        starts = np.arange(len(table) + 1, dtype=np.int64) * table.shape[1]
        values, goods = table.astype(np.float64, copy=False).ravel(), np.arange(table.shape[1])
        return BidLists(row_of, starts, values, 0 * starts, goods.astype(np.uint32))
    starts = table.indptr.astype(np.int64)
    return BidLists(row_of, starts, table.data, starts, table.indices.astype(np.uint32))


def bidders_for(market: Market) -> Ints:
    """For each good, at least the number of bidders who value it."""
    table = market.stored
    if isinstance(table, np.ndarray):
        return np.full(table.shape[1], market.bidders)
    bidders = np.repeat(market.counts, np.diff(table.indptr))
    return np.bincount(table.indices, bidders, table.shape[1]).astype(np.int64)


@inlined
def bids_of(bids: BidLists, bidder: int) -> tuple[Ints, Floats]:
    """Her goods, and her value for each."""
    row = bids.row_of[bidder]
    values = bids.values[bids.starts[row] : bids.starts[row + 1]]
    return bids.goods[bids.good_starts[row] : bids.good_starts[row] + len(values)], values
