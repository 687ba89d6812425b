"""Smoothed demand: bidders spread themselves over options whose surpluses are close.

At temperature τ, an option's share of a bidder is proportional to exp(surplus/τ), capped at 1 for
a good. Likewise, a share exp(−price/τ) of each good is kept back. Demand minus supply is then minus
the gradient of a smooth convex function of the prices, which tends to the dual as τ falls to 0.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from privmatch.lp.matching.table import OptionTable
from privmatch.mechanism.arrays import Bools, Floats, Ints

PLAIN = 12.0
"""An option that trails by this many temperatures has a share too small to matter."""
FLAT = 40.0
"""Exponents are clipped here, which keeps every product clear of slow subnormal numbers."""


@dataclass(frozen=True, eq=False)
class MarginalTypes:
    """The types that are within `width` of changing their minds at `prices`, and the others."""

    prices: Floats
    width: float
    near: Ints
    table: OptionTable
    """The `near` types alone."""
    chosen: Bools
    """Goods × types: what each of the others takes."""
    load: Floats
    """How much of each good the others take."""

    @classmethod
    def at(cls, table: OptionTable, prices: Floats, temperature: float) -> Self:
        width = 2 * PLAIN * temperature
        chosen = np.empty((table.goods, table.types), dtype=bool)
        near = np.empty(table.types, dtype=bool)
        load = np.zeros(table.goods)
        for block in table.blocks():
            surplus = table.surplus(prices, block)
            close = table.cutoff(surplus) - surplus[:-1] < width
            torn = close.sum(axis=0, dtype=np.int32) > table.bundle_size
            near[block] = torn | (close & (surplus[:-1] < width)).any(axis=0)
            chosen[:, block] = close & ~near[block]
            load += chosen[:, block] @ table.counts[block]
        types = np.flatnonzero(near)
        return cls(prices, width, types, table.only(types), chosen, load)

    def holds_at(self, prices: Floats, temperature: float) -> bool:
        """Whether the others' choices are still plain."""
        drift = np.ptp(np.append(prices - self.prices, 0.0))
        return bool(drift + PLAIN * temperature <= self.width)


@dataclass(frozen=True, eq=False)
class Demand:
    """Smoothed demand at one set of prices."""

    split: MarginalTypes
    prices: Floats
    temperature: float
    shares: Floats
    """Options × near types: how much of each option one bidder takes."""
    excess: Floats
    """Demand minus supply."""
    own_slope: Floats
    cross_slope: Floats
    """Raising prices by τ·d lowers `excess` by about (diag(own) − cross · crossᵀ) d."""

    @classmethod
    def at(
        cls, table: OptionTable, prices: Floats, temperature: float, split: MarginalTypes | None
    ) -> Self:
        """`split` is reused if it still holds."""
        if split is None or not split.holds_at(prices, temperature):
            split = MarginalTypes.at(table, prices, temperature)
        near = split.table
        shares, cross = np.empty_like(near.values), np.empty_like(near.values[:-1])
        kept = table.supply * np.exp(-np.minimum(prices / temperature, FLAT))
        excess, own = split.load + kept - table.supply, kept.copy()
        for block in near.blocks():
            shares[:, block], free, room = _shares(near, near.surplus(prices, block), temperature)
            counts = near.counts[block]
            excess += shares[:-1, block] @ counts
            own += free[:-1] @ counts
            np.multiply(free[:-1], np.sqrt(counts / room), out=cross[:, block])
        return cls(split, prices, temperature, shares, excess, own, cross)

    @property
    def doubt(self) -> Floats:
        """How far each of `shares` is from a whole number."""
        return np.asarray(np.abs(self.shares - np.rint(self.shares)))


def _shares(
    table: OptionTable, surplus: Floats, temperature: float
) -> tuple[Floats, Floats, Floats | float]:
    """All shares; those below the cap, with 0 for the rest; and each type's total of the latter."""
    surplus -= table.cutoff(surplus)
    surplus *= 1 / temperature
    weights = np.exp(surplus.clip(-FLAT, FLAT, out=surplus), out=surplus)
    if table.bundle_size == 1:
        weights *= 1 / weights.sum(axis=0)
        return weights, weights, 1.0
    ahead = weights > 1  # Only a good ahead of the cutoff can reach the cap.
    weights[-1] *= table.bundle_size  # Going without can fill every place in a bundle.
    capped = np.zeros_like(ahead)
    while True:
        room = table.bundle_size - capped.sum(axis=0, dtype=np.float64)
        free = weights * (room / weights.sum(axis=0))
        over = ahead & (free >= 1)
        if not over.any():
            return free + capped, free, room
        capped |= over
        weights *= ~over
