"""The greatest welfare that any allocation of a market attains."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from threadpoolctl import ThreadpoolController

from privmatch.lp.matching.certificate import Certificate, CertificateError, certify
from privmatch.lp.matching.margin import candidates
from privmatch.lp.matching.table import OptionTable
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, Market

_THREAD_POOLS = ThreadpoolController()


@dataclass(frozen=True, eq=False)
class Optimum(Certificate):
    """An optimal allocation, and the prices that prove it. It is not private."""

    prices: Floats
    """For each good, in units of welfare: with bundles of B, a good is worth its value over B."""
    _market: Market = field(repr=False)
    _amounts: Ints = field(repr=False)

    @cached_property
    def allocation(self) -> Ints:
        """Bidders × bundle size: indices of goods, padded with `NO_GOOD`."""
        market = self._market
        rows, goods = np.nonzero(self._amounts)
        copies = self._amounts[rows, goods]
        rows, goods = np.repeat(rows, copies), np.repeat(goods, copies)
        # Deal each row's copies round its bidders. No good has enough to reach anyone twice.
        turn = np.arange(len(rows)) - _starts(np.bincount(rows))[rows]
        slot, seat = np.divmod(turn, market.counts[rows])
        bidders = np.argsort(market.row_of, kind="stable")[_starts(market.counts)[rows] + seat]
        allocation = np.full((market.bidders, market.bundle_size), NO_GOOD, dtype=np.int32)
        allocation[bidders, slot] = goods
        return allocation


def optimum(market: Market) -> Optimum:
    """The certified optimum of `market`. Raises `CertificateError` sooner than return less."""
    stocked = market.supply > 0
    amounts = np.zeros(market.rows.shape[::-1], dtype=np.int8)
    prices = np.zeros(len(stocked))
    prices[~stocked] = market.rows[:, ~stocked].max(axis=0, initial=0) / market.bundle_size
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


def _certified(market: Market, amounts: Ints, prices: Floats) -> Optimum:
    proof = certify(market, amounts, prices)
    return Optimum(proof.value, proof.bound, prices, market, amounts)


def _starts(lengths: Ints) -> Ints:
    return np.cumsum(lengths) - lengths
