"""The greatest welfare that any allocation of a market attains."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from privmatch.lp.matching.certificate import (
    Certificate,
    CertificateError,
    certify,
    certify_allocation,
)
from privmatch.lp.matching.margin import candidates
from privmatch.lp.matching.table import OptionTable
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.markets.sparse import highest_values, is_sparse
from privmatch.mechanism.memory import require_memory

MANY_GOODS, MANY_CELLS = 32, 2**17
"""Below either, PuLP is done before the kernels of `many_goods` are loaded."""
_THREAD_POOLS = ThreadpoolController()


@dataclass(frozen=True, eq=False)
class Optimum(Certificate):
    """An optimal allocation, and the prices that prove it. It is not private."""

    prices: Floats
    """For each good, in units of welfare: with bundles of B, a good is worth its value over B."""
    _allocate: Callable[[], Ints] = field(repr=False)

    @cached_property
    def allocation(self) -> Ints:
        """Bidders × bundle size: indices of goods, padded with `NO_GOOD`."""
        return self._allocate()


def optimum(market: Market) -> Optimum:
    """The certified optimum of `market`. Raises `CertificateError` sooner than return less."""
    if _has_many_goods(market):
        with suppress(CertificateError):
            return _by_paths(market)
    return _by_programs(market)


def _has_many_goods(market: Market) -> bool:
    """`many_goods` takes each bidder in turn, which is slower for crowds and for identical ones."""
    rows, goods = market.stored.shape
    few_bidders = market.bidders <= min(8 * rows, 500 * goods)
    return is_sparse(market.stored) or (
        goods >= MANY_GOODS and rows * goods >= MANY_CELLS and few_bidders
    )


def _by_paths(market: Market) -> Optimum:
    from privmatch.lp.matching.many_goods.search import candidate  # It loads Numba.

    allocation, found = candidate(market)
    prices = np.where(market.supply > 0, found, _prices_out_of_stock(market))
    proof = certify_allocation(market, allocation, prices)
    return Optimum(proof.value, proof.bound, prices, allocation.copy)


def _by_programs(market: Market) -> Optimum:
    stocked, prices = market.supply > 0, _prices_out_of_stock(market)
    job = f"the optimum of {market.rows.size:,} values"
    require_memory(3 * market.rows.nbytes, job, "split the market")
    amounts = np.zeros(market.rows.shape[::-1], dtype=np.int8)
    if not (market.bidders and stocked.any()):
        return _certified(market, amounts.T, prices)
    table = OptionTable.of(market, stocked)
    failure = "the prices did not settle"
    # The matrix products are small, and on a busy machine threads make them ten times slower.
    with _THREAD_POOLS.limit(limits=1, user_api="blas"):
        for taken, scaled_prices in candidates(table):
            amounts = amounts.astype(taken.dtype, copy=False)
            amounts[stocked] = taken
            prices[stocked] = np.ldexp(scaled_prices, table.exponent) / market.bundle_size
            try:
                return _certified(market, amounts.T, prices)
            except CertificateError as error:
                failure = str(error)
    raise CertificateError(f"no optimum could be certified: {failure}")


def _prices_out_of_stock(market: Market) -> Floats:
    """The least prices at which nobody wants the goods with no copy, and 0 for the others."""
    return highest_values(market.stored, market.supply == 0) / market.bundle_size


def _certified(market: Market, amounts: Ints, prices: Floats) -> Optimum:
    proof = certify(market, amounts, prices)
    return Optimum(proof.value, proof.bound, prices, partial(_dealt, market, amounts))


def _dealt(market: Market, amounts: Ints) -> Ints:
    """Deal each row's copies round its bidders. No good has enough to reach anyone twice."""
    rows, goods = np.nonzero(amounts)
    copies = amounts[rows, goods]
    rows, goods = np.repeat(rows, copies), np.repeat(goods, copies)
    turn = np.arange(len(rows)) - _starts(np.bincount(rows))[rows]
    slot, seat = np.divmod(turn, market.counts[rows])
    bidders = np.argsort(market.row_of, kind="stable")[_starts(market.counts)[rows] + seat]
    allocation = np.full((market.bidders, market.bundle_size), NO_GOOD, dtype=np.int32)
    allocation[bidders, slot] = goods
    return allocation


def _starts(lengths: Ints) -> Ints:
    return np.cumsum(lengths) - lengths
