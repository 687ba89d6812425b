"""A market laid out for the search, and the choices that its bidders make at given prices."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.markets.market import Market

BLOCK_CELLS = 2**15
"""Work on this many values at once, so that temporaries stay in the processor's cache."""
NEGLIGIBLE = 1e-14
"""Values too small to add up to this share of the largest are below what a certificate can see."""
UNWANTED = -4.0
"""Stands for those values and for 0, so that a worthless good never ties with going without."""


@dataclass(frozen=True, eq=False)
class OptionTable:
    """Options × types. A type is a row of the market, shared by `counts` bidders.

    The options are the goods in stock and, last, *nothing*, whose value and price are 0. Every
    bidder takes exactly `bundle_size` options: each good at most once, and nothing for the rest.
    """

    values: Floats
    counts: Floats
    supply: Floats
    bundle_size: int
    exponent: int
    """The market's values were divided by 2 to this power, to put the largest in [½, 1)."""

    @classmethod
    def of(cls, market: Market, stocked: Bools) -> Self:
        values = np.zeros((stocked.sum() + 1, len(market.rows)))
        # Any supply above the number of bidders has the same effect: a price of 0.
        supply = np.minimum(market.supply[stocked], 2.0 * market.bidders + 1)
        size = min(market.bundle_size, len(supply))
        table = cls(values, market.counts.astype(np.float64), supply, size, 0)
        for block in table.blocks():
            values[:-1, block] = market.rows[block].T[stocked]
        values[:, table.counts == 0] = 0
        exponent = math.frexp(values.max(initial=0))[1]
        if exponent:
            np.ldexp(values, -exponent, out=values)
        values[:-1][values[:-1] < NEGLIGIBLE / (size * market.bidders)] = UNWANTED
        return replace(table, exponent=exponent)

    @property
    def goods(self) -> int:
        return len(self.supply)

    @property
    def types(self) -> int:
        return len(self.counts)

    def blocks(self) -> Iterator[slice]:
        step = max(32, BLOCK_CELLS // len(self.values))
        return (slice(start, start + step) for start in range(0, self.types, step))

    def only(self, types: Ints) -> Self:
        return replace(self, values=self.values.take(types, axis=1), counts=self.counts[types])

    def surplus(self, prices: Floats, block: slice = slice(None)) -> Floats:
        return np.asarray(self.values[:, block] - np.append(prices, 0.0)[:, None])

    def cutoff(self, surplus: Floats) -> Floats:
        """The surplus of the last option that each type would take."""
        if self.bundle_size == 1:
            return np.asarray(surplus.max(axis=0))
        return np.asarray(np.maximum(np.sort(surplus[:-1], axis=0)[-self.bundle_size], surplus[-1]))
