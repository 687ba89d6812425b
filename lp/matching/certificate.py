"""Check that an allocation is optimal, knowing nothing of how it was found.

Take any prices p ≥ 0. A bidder's value for her bundle is what it costs plus her surplus, and no
allocation sells more than the supply. So the welfare of every feasible allocation is at most

    Σ_goods supply · p + Σ_bidders (the sum of her B largest positive surpluses value/B − p).

A feasible allocation that reaches this bound is optimal. Both sides are summed in floating point.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.lp.solver import SolverError
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, Market, exceeds_caps, loads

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
    _require_prices(market, prices)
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
    return _matched(market, sold, prices, welfare, surplus)


def certify_allocation(market: Market, allocation: Ints, prices: Floats) -> Certificate:
    """As `certify`, for a row of goods for each bidder. A sparse market stays sparse."""
    shape, goods = (market.bidders, market.bundle_size), len(market.goods)
    if allocation.shape != shape or np.any((allocation < NO_GOOD) | (allocation >= goods)):
        raise CertificateError("the allocation is not a row of goods for each bidder")
    _require_prices(market, prices)
    if exceeds_caps(allocation, market.public).any():
        raise CertificateError("a bidder holds a good more than once")
    welfare, surplus = market.values_of(allocation).sum(), market.best_utilities(prices).sum()
    return _matched(market, loads(allocation, goods), prices, [welfare], [surplus])


def _require_prices(market: Market, prices: Floats) -> None:
    if prices.shape != market.supply.shape or not np.all(np.isfinite(prices) & (prices >= 0)):
        raise CertificateError("the prices are not a finite number, 0 or more, for each good")


def _matched(
    market: Market, sold: Ints, prices: Floats, welfare: list[Any], surplus: list[Any]
) -> Certificate:
    """Compare the two sides, given the partial sums of the bidders' values and best surpluses."""
    if np.any(sold > market.supply):
        raise CertificateError(f"good {np.argmax(sold > market.supply) + 1} is over its supply")
    proof = Certificate(math.fsum(welfare), math.fsum([*surplus, *(market.supply * prices)]))
    places = market.bundle_size * market.bidders
    rounding = ROUNDING_ULPS * math.ulp(prices[sold > 0].max(initial=0)) * places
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
