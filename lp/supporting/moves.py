"""The most that anyone gains in value by giving up one good for another, or for none."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market, exceeds_caps

_BLOCK_CELLS = 2**16


@dataclass(frozen=True, eq=False)
class BestMoves:
    """A row for each thing that someone holds, and a column for each that she could take instead.

    `NO_GOOD` counts as a thing, which a bidder with room holds. Its column is the last.
    """

    sources: Ints
    gains: Floats
    """Minus infinity where nobody can make the move."""
    bidders: Ints
    """Who gains that much."""

    @classmethod
    def of(
        cls, market: AnyMarket, allocation: Ints, earlier: Self | None = None, changed: Any = ()
    ) -> Self:
        """The rows of `earlier` are reused, but for the goods in `changed`."""
        sources = np.flatnonzero(np.bincount(allocation.ravel() + 1)) - 1
        gains = np.full((len(sources), len(market.public.goods) + 1), -np.inf)
        bidders = np.zeros(gains.shape, dtype=np.int32)
        known = {source: row for row, source in enumerate(earlier.sources)} if earlier else {}
        for row, source in enumerate(sources.tolist()):
            if earlier and source in known and source not in changed:
                gains[row], bidders[row] = (
                    earlier.gains[known[source]],
                    earlier.bidders[known[source]],
                )
                continue
            for holders, theirs in _gains(market, allocation, source):
                most = theirs.max(axis=0)
                better = np.flatnonzero(most > gains[row])
                gains[row, better] = most[better]
                bidders[row, better] = holders[theirs[:, better].argmax(axis=0)]
            gains[row, source] = -np.inf
        return cls(sources, gains, bidders)


def _gains(market: Any, allocation: Ints, source: int) -> Iterator[tuple[Ints, Floats]]:
    """The holders of `source`, a block at a time, with each one's gain from every move."""
    goods, holders = len(market.public.goods), np.flatnonzero((allocation == source).any(axis=1))
    step = _BLOCK_CELLS // goods + 1
    for start in range(0, len(holders), step):
        some = holders[start : start + step]
        rows, held, gains = market.row_of[some], allocation[some], np.zeros((len(some), goods + 1))
        if isinstance(market, Market):
            gains[:, :-1] = market.rows[rows] / market.bundle_size
            gains -= gains[:, [source]]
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
