"""Nearly optimal prices: Bertsekas's ascending auction, rerun with ever smaller increments."""

import numpy as np

from privmatch.lp.matching.many_goods.bids import BidLists, bids_of
from privmatch.lp.matching.many_goods.heap import push, replace_least
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.markets.market import NO_GOOD

SHRINKING = 8.0
"""Each auction's increment is this many times the next one's."""
DISCOUNT = 2.0
"""An auction overshoots, so the next opens this many of its increments lower."""


def rough_prices(
    bids: BidLists, supply: Ints, scarce: Ints, size: int, first: float, last: float
) -> tuple[Floats, Ints, float]:
    """The prices, allocation and increment of the first auction with one of at most `last`.

    `scarce` is the supply of each good that can run out, and 0 for the others.
    """
    prices, increment = np.where(supply > 0, 0.0, np.inf), first
    held, seats = np.empty((len(bids.row_of), size), dtype=np.int32), np.append(0, scarce.cumsum())
    while True:
        _sell(bids, seats, prices, increment, held)
        if increment <= last:
            return prices, held, increment
        prices, increment = np.maximum(prices - DISCOUNT * increment, 0), increment / SHRINKING


@compiled
def _sell(bids: BidLists, seats: Ints, prices: Floats, increment: float, held: Ints) -> None:
    """Raise `prices` until every place in every bundle is filled, or not worth filling.

    The highest offers for good j are in a heap from ``seats[j]`` on. Once it is full, the lowest
    of them is the price.
    """
    offers, owners = np.empty(seats[-1]), np.empty(seats[-1], dtype=np.int64)
    sold, size = np.zeros(len(prices), dtype=np.int64), held.shape[1]
    set_aside = np.empty(size)
    held[:] = NO_GOOD
    for newcomer in range(held.size):
        place = newcomer
        while place >= 0:
            bidder, slot = place // size, place % size
            for other in range(size):  # She cannot have a second copy.
                if held[bidder, other] != NO_GOOD:
                    set_aside[other] = prices[held[bidder, other]]
                    prices[held[bidder, other]] = np.inf
            goods, values = bids_of(bids, bidder)
            good, best, second = NO_GOOD, 0.0, 0.0
            for at in range(len(values)):
                surplus = values[at] - prices[goods[at]]
                if surplus > second:
                    second = min(surplus, best)
                    if surplus > best:
                        good, best = int(goods[at]), surplus
            for other in range(size):
                if held[bidder, other] != NO_GOOD:
                    prices[held[bidder, other]] = set_aside[other]
            held[bidder, slot] = good
            if good == NO_GOOD or seats[good] == seats[good + 1]:
                break
            start, copies = seats[good], seats[good + 1] - seats[good]
            offer, outbid = prices[good] + best - second + increment, -1
            if sold[good] < copies:
                push(offers, owners, start, sold[good], offer, place)
                sold[good] += 1
            else:
                outbid = owners[start]
                held[outbid // size, outbid % size] = NO_GOOD
                replace_least(offers, owners, start, copies, offer, place)
            if sold[good] == copies:
                prices[good] = offers[start]
            place = outbid
