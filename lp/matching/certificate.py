"""Check that an allocation is optimal, knowing nothing of how it was found.

Take any prices p ≥ 0. A bidder's value for her bundle is what it costs plus her surplus, and no
allocation sells more than the supply. So the welfare of every feasible allocation is at most

    Σ_goods supply · p + Σ_bidders (the sum of her B largest positive surpluses value/B − p).

A feasible allocation that reaches this bound is optimal. Both sides are summed in floating point.
"""

import math
from dataclasses import dataclass

import numpy as np

from privmatch.lp.solver import SolverError
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import Market

RELATIVE_GAP = 1e-12
"""The share of the welfare by which the bound may exceed it, beyond `ROUNDING_ULPS`."""
ROUNDING_ULPS = 8
"""The error allowed in one bidder's surplus for one good, in last digits of the highest price."""
BLOCK_CELLS = 2**16


class CertificateError(SolverError):
    """An allocation and prices do not prove each other optimal."""


@dataclass(frozen=True)
class Certificate:
    """The optimum lies from `value` to `bound`, which agree up to rounding."""

    value: float
    """The welfare of an allocation that was checked to be feasible."""
    bound: float
    """The most welfare that the prices leave possible."""

    @property
    def gap(self) -> float:
        return max(self.bound - self.value, 0.0)


def certify(market: Market, amounts: Ints, prices: Floats) -> Certificate:
    """Prove `amounts` optimal by `prices`, or raise `CertificateError`.

    ``amounts[r, j]`` is how many of the bidders who share the market's row r receive good j.
    """
    if amounts.shape != market.rows.shape or amounts.dtype.kind not in "iu":
        raise CertificateError("the allocation is not a whole number for each row and good")
    if prices.shape != market.supply.shape or not np.all(np.isfinite(prices) & (prices >= 0)):
        raise CertificateError("the prices are not a finite number, 0 or more, for each good")
    size = market.bundle_size
    sold = np.zeros(len(prices), dtype=np.int64)
    welfare, surplus = [], []
    step = max(1, BLOCK_CELLS // len(prices))
    for start in range(0, len(market.rows), step):
        block = slice(start, start + step)
        values = np.divide(market.rows[block].T, size, order="C")
        held, counts = np.ascontiguousarray(amounts[block].T), market.counts[block]
        if held.min() < 0 or np.any(held.max(axis=0) > counts):
            raise CertificateError("a bidder holds a good more than once, or less than not at all")
        if np.any(held.sum(axis=0) > size * counts):
            raise CertificateError(f"a bidder holds more goods than the {size} allowed")
        sold += held.sum(axis=1, dtype=np.int64)
        welfare.append(np.sum(values * held))
        surplus.append(np.sum(counts * _best_surplus(values - prices[:, None], size)))
    if np.any(sold > market.supply):
        raise CertificateError(f"good {np.argmax(sold > market.supply) + 1} is over its supply")
    proof = Certificate(math.fsum(welfare), math.fsum([*surplus, *(market.supply * prices)]))
    rounding = ROUNDING_ULPS * math.ulp(prices[sold > 0].max(initial=0)) * size * market.bidders
    if not abs(proof.bound - proof.value) <= RELATIVE_GAP * proof.value + rounding:
        raise CertificateError(
            f"the duality gap is {proof.gap:.3g}: the allocation is worth {proof.value!r}, "
            f"and the prices allow {proof.bound!r}"
        )
    return proof


def _best_surplus(surplus: Floats, size: int) -> Floats:
    """For each column, the sum of its `size` largest positive entries."""
    if size == 1:
        return np.asarray(surplus.max(axis=0, initial=0))
    return np.asarray(np.sort(surplus, axis=0)[-size:].clip(min=0).sum(axis=0))
