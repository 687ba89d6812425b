"""The pairs of a bidder and a good that the exact search may use."""

from typing import NamedTuple

import numpy as np

from privmatch.lp.matching.many_goods.bids import BidLists, bids_of
from privmatch.lp.matching.many_goods.heap import push, replace_least
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.markets.market import NO_GOOD

ROUNDING = 2.0**-48
"""Surpluses that differ by less than this share of the values are equal."""


class Shortlist(NamedTuple):
    """Bidder i has the pairs from ``starts[i]`` to ``starts[i + 1]``."""

    starts: Ints
    goods: Ints
    values: Floats
    taken: Bools


def held_pairs(held: Ints, values: Floats) -> Shortlist:
    """The list of an allocation alone. `values` has its shape."""
    is_held = held != NO_GOOD
    starts = np.append(0, np.cumsum(is_held.sum(axis=1)))
    return Shortlist(starts, held[is_held].astype(np.int64), values[is_held], is_held[is_held])


@compiled
def extended(
    old: Shortlist, bids: BidLists, prices: Floats, size: int, width: float, most: int
) -> tuple[Shortlist, bool]:
    """`old` with up to `most` more goods for each bidder, and whether anyone prefers one to hers.

    She gets her best goods among those that trail what she holds by less than `width`.
    """
    bidders = len(bids.row_of)
    room = len(old.goods)
    for row in bids.row_of:
        room += min(most, bids.starts[row + 1] - bids.starts[row])
    starts, goods = np.zeros(bidders + 1, dtype=np.int64), np.empty(room, dtype=np.int64)
    values, taken = np.empty(room), np.zeros(room, dtype=np.bool_)
    listed_by = np.full(len(prices), -1)
    leads, found = np.empty(most), np.empty(most, dtype=np.int64)
    end, envious = 0, False
    for bidder in range(bidders):
        cutoff, holds = np.inf, 0
        for pair in range(old.starts[bidder], old.starts[bidder + 1]):
            goods[end], values[end], taken[end] = old.goods[pair], old.values[pair], old.taken[pair]
            listed_by[goods[end]] = bidder
            if taken[end]:
                cutoff, holds = min(cutoff, values[end] - prices[goods[end]]), holds + 1
            end += 1
        cutoff = max(cutoff, 0.0) if holds == size else 0.0
        her_goods, her_values = bids_of(bids, bidder)
        count, least = 0, cutoff - width
        # Each bidder starts at another good, so that ties spread over all of them.
        turn = bidder * 2654435761 % max(len(her_values), 1)
        for first, last in ((turn, len(her_values)), (0, turn)):
            some_goods, some_values = her_goods[first:last], her_values[first:last]
            for at in range(len(some_values)):
                surplus = some_values[at] - prices[some_goods[at]]
                if surplus > least and some_values[at] > 0 and listed_by[some_goods[at]] != bidder:
                    envious |= surplus - cutoff > ROUNDING * some_values[at]
                    if count < most:
                        push(leads, found, 0, count, surplus, first + at)
                        count += 1
                    else:
                        replace_least(leads, found, 0, count, surplus, first + at)
                    if count == most:
                        least = leads[0]
        for at in found[:count]:
            goods[end], values[end] = her_goods[at], her_values[at]
            end += 1
        starts[bidder + 1] = end
    return Shortlist(starts, goods[:end], values[:end], taken[:end]), envious
