"""The most that anyone gains in value by giving up one good for another, or for none."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market, exceeds_caps
from privmatch.mechanism.markets.sparse import SparseRows, is_sparse, row_of_each_value, values_at

_BLOCK_CELLS = 2**16


class BestMoves(NamedTuple):
    """An entry for each thing that someone holds, and each that one of its holders could take.

    `NO_GOOD` counts as a thing, which a bidder with room holds. In a table, a move to a good that
    she values at 0 is left out: it may be a conflict, and at any prices none is as good.
    """

    sources: Ints
    targets: Ints
    gains: Floats
    bidders: Ints
    """Who gains that much."""


def best_moves(
    market: AnyMarket, allocation: Ints, earlier: BestMoves | None = None, changed: Any = ()
) -> BestMoves:
    """The entries of `earlier` are reused, but for those that give up a good in `changed`."""
    sources = np.flatnonzero(np.bincount(allocation.ravel() + 1)) - 1
    none = np.empty(0, dtype=np.int32)
    parts = [BestMoves(none, none, np.empty(0), none)]
    if earlier is not None:
        kept = ~np.isin(earlier.sources, list(changed))
        parts.append(BestMoves(*(field[kept] for field in earlier)))  # type: ignore[arg-type]
        sources = sources[np.isin(sources, list(changed))]
    if isinstance(market, Market) and is_sparse(market.stored):
        parts.append(_along_bids(market, allocation, sources))
    else:
        parts += (_from_source(market, allocation, source) for source in sources.tolist())
    return BestMoves(*map(np.concatenate, zip(*parts, strict=True)))


def _along_bids(market: Market, allocation: Ints, sources: Ints) -> BestMoves:
    """The moves from all of `sources` at once, in memory that follows their holders' bids."""
    holders, slots = np.nonzero(np.isin(allocation, sources))
    held, rows = allocation[holders, slots], market.row_of[holders]
    lost = np.where(held == NO_GOOD, 0.0, values_at(market.stored, rows, held))
    bids: SparseRows = market.stored[rows]
    holding = np.append(row_of_each_value(bids), np.flatnonzero(held != NO_GOOD))
    dropped = len(holding) - bids.nnz
    targets = np.append(bids.indices, np.full(dropped, NO_GOOD))
    gains = (np.append(bids.data, np.zeros(dropped)) - lost[holding]) / market.bundle_size
    for slot in allocation.T:  # A second copy is not allowed.
        gains[(slot[holders[holding]] == targets) & (targets != NO_GOOD)] = -np.inf
    moves = held[holding].astype(np.int64) * (len(market.goods) + 1) + targets
    best = largest_of_each(moves, gains)
    best = best[np.isfinite(gains[best])]
    return BestMoves(held[holding[best]], targets[best], gains[best], holders[holding[best]])


def largest_of_each(groups: Ints, amounts: Floats) -> Ints:
    """For each group, the index of its first largest amount."""
    order = np.lexsort((-amounts, groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def _from_source(market: AnyMarket, allocation: Ints, source: int) -> BestMoves:
    goods = len(market.public.goods)
    gains, bidders = np.full(goods + 1, -np.inf), np.zeros(goods + 1, dtype=np.int32)
    for holders, theirs in _gains(market, allocation, source):
        most = theirs.max(axis=0)
        better = np.flatnonzero(most > gains)
        gains[better], bidders[better] = most[better], holders[theirs[:, better].argmax(axis=0)]
    gains[source] = -np.inf
    possible = np.flatnonzero(np.isfinite(gains))
    targets = np.where(possible < goods, possible, NO_GOOD).astype(np.int32)
    return BestMoves(np.full_like(targets, source), targets, gains[possible], bidders[possible])


def _gains(market: Any, allocation: Ints, source: int) -> Iterator[tuple[Ints, Floats]]:
    """The holders of `source`, a block at a time, with each one's gain from every move."""
    goods, holders = len(market.public.goods), np.flatnonzero((allocation == source).any(axis=1))
    step = _BLOCK_CELLS // goods + 1
    for start in range(0, len(holders), step):
        some = holders[start : start + step]
        rows, held, gains = market.row_of[some], allocation[some], np.zeros((len(some), goods + 1))
        if isinstance(market, Market):
            values = market.rows[rows]
            gains[:, :-1] = values / market.bundle_size
            gains -= gains[:, [source]]
            gains[:, :-1][values == 0] = -np.inf
            holder, slot = np.nonzero(held != NO_GOOD)
            gains[holder, held[holder, slot]] = -np.inf  # A second copy is not allowed.
        else:
            before, slots = _values(market, rows, held), (held == source).argmax(axis=1)
            for target in range(NO_GOOD, goods):
                held[np.arange(len(some)), slots] = target
                gains[:, target] = _values(market, rows, held) - before
        yield some, gains


def _values(market: Any, rows: Ints, bundles: Ints) -> Floats:
    """In a `BundleMarket`, and minus infinity for a bundle beyond its caps."""
    values, allowed = np.full(len(rows), -np.inf), ~exceeds_caps(bundles, market.public)
    values[allowed] = market.row_values(rows[allowed], -np.sort(-bundles[allowed], axis=1))
    return values
