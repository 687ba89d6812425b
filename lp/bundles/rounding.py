"""Turn an optimum of the LP into whole bundles that are worth as much.

A vertex splits only a few bidders between bundles. They and the copies left to them form a small
market with the same prices, and under gross substitutes it has a whole equilibrium. To reach it,
give each a bundle that she demands, and pass surplus copies along chains of bidders who are
indifferent to the exchange. Along a shortest chain, one bidder's exchanges can be made together.
"""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from functools import cache

import numpy as np

from privmatch.lp.bundles.columns import WHOLE, Relaxed
from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.valuation import Bundle, as_bundle, has_room, value_of
from privmatch.mechanism.markets.market import NO_GOOD, loads

Exchange = tuple[int, int, int]
"""A bidder, the good that she gives up, and the one that she takes. Either may be `NO_GOOD`."""


def whole_allocation(market: BundleMarket, relaxed: Relaxed) -> Ints:
    """A candidate, which the certificate still has to accept."""
    rows, amounts = relaxed.columns.rows, relaxed.amounts
    whole = np.floor(amounts + WHOLE).astype(np.int64)
    # A valuation's split bidders start on the bundle that lost most by being rounded down.
    order = np.lexsort((amounts - whole, rows))
    last = order[np.diff(rows[order], append=-1) != 0]
    split = market.counts - np.bincount(rows, whole).astype(np.int64)
    whole[last] += split
    by_row = np.argsort(market.row_of, kind="stable")
    allocation = np.empty((len(by_row), market.public.bundle_size), dtype=np.int32)
    allocation[by_row] = np.repeat(relaxed.columns.bundles[order], whole[order], axis=0)
    ends = np.cumsum(market.counts)
    movable = [
        int(bidder)
        for row in np.flatnonzero(split)
        for bidder in by_row[ends[row] - split[row] : ends[row]]
    ]
    _clear(market, relaxed, allocation, movable)
    return allocation


def _clear(market: BundleMarket, relaxed: Relaxed, allocation: Ints, movable: list[int]) -> None:
    """Exchange goods until none is over its supply, and none with a price is under it."""
    public, priced = market.public, relaxed.prices > 0
    prices = [*relaxed.prices.tolist(), 0.0]
    held = {bidder: as_bundle(allocation[bidder]) for bidder in movable}
    excess = np.append(loads(allocation, len(priced)) - public.supply, 0)

    @cache
    def ties(bidder: int, bundle: Bundle, given: int) -> list[int]:
        hers, rest = market.valuation(bidder), _exchanged(bundle, given, NO_GOOD)
        needed = value_of(hers, bundle, public) - prices[given] - 2 * relaxed.tie
        return [
            taken
            for taken in range(NO_GOOD, len(priced))
            if (taken == NO_GOOD or has_room(rest, taken, public))
            and value_of(hers, as_bundle((*rest, taken)), public) - prices[taken] >= needed
        ]

    def exchanges(given: int) -> list[Exchange]:
        owners = [bidder for bidder in held if given == NO_GOOD or given in held[bidder]]
        return [(who, given, taken) for who in owners for taken in ties(who, held[who], given)]

    while True:
        if excess[:-1].max() > 0:
            starts, ends = _indices(excess[:-1] > 0), [NO_GOOD, *_indices(excess[:-1] < 0)]
        else:
            starts, ends = [NO_GOOD, *_indices(~priced)], _indices(priced & (excess[:-1] < 0))
        chain = _shortest_chain(starts, set(ends), exchanges)
        if not chain:
            break
        for bidder, given, taken in chain:
            held[bidder] = _exchanged(held[bidder], given, taken)
            excess[given] -= 1
            excess[taken] += 1
    for bidder, bundle in held.items():
        allocation[bidder] = [*bundle, *[NO_GOOD] * (public.bundle_size - len(bundle))]


def _shortest_chain(
    starts: Sequence[int], ends: Collection[int], exchanges: Callable[[int], list[Exchange]]
) -> list[Exchange]:
    chains: dict[int, list[Exchange]] = {start: [] for start in starts}
    queue = deque(starts if ends else ())
    while queue:
        for bidder, given, taken in exchanges(queue.popleft()):
            if taken not in chains:
                chains[taken] = [*chains[given], (bidder, given, taken)]
                if taken in ends:
                    return chains[taken]
                queue.append(taken)
    return []


def _exchanged(bundle: Bundle, given: int, taken: int) -> Bundle:
    goods = [*bundle, NO_GOOD, taken]
    goods.remove(given)
    return as_bundle(goods)


def _indices(mask: Bools) -> list[int]:
    return [int(index) for index in np.flatnonzero(mask)]
