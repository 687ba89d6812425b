"""A market: private values, and the facts about it that everyone knows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets import sparse
from privmatch.mechanism.markets.arguments import (
    checked_conflicts,
    checked_goods,
    checked_values,
    whole_numbers,
)
from privmatch.mechanism.markets.distinct import distinct_rows
from privmatch.mechanism.markets.sparse import SparseRows
from privmatch.mechanism.markets.surplus import best_surplus
from privmatch.mechanism.memory import require_memory

NO_GOOD = -1
"""Pads an allocation, which has a row per bidder and a column per good that she may hold."""


@dataclass(frozen=True)
class PublicFacts:
    """All that a calibration may know about a market. Neighbouring markets share it."""

    bidders: int
    goods: tuple[str, ...]
    supply: tuple[int, ...]
    bundle_size: int = 1
    """The most goods that one bidder may hold (b)."""
    copies: int = 1
    """The most copies of one good that one bidder may hold."""


class AnyMarket(Protocol):
    """What the checks need of a market, whether its values are a table or valuations."""

    @property
    def public(self) -> PublicFacts: ...

    def bidder_name(self, bidder: int) -> str: ...

    def values_of(self, allocation: Ints) -> Floats:
        """Each bidder's value for her row of `allocation`."""

    def best_utilities(self, prices: Floats) -> Floats:
        """Each bidder's greatest value less price, over all bundles and the empty one."""

    def alone(self, bidder: int) -> "AnyMarket":
        """A market of this bidder only: all that she knows when she decodes a billboard."""


class _WholeRows:
    """`Market.rows`. It is set in either form, and a sparse one is written out when first read."""

    def __set__(self, market: "Market", rows: Floats | SparseRows) -> None:
        vars(market)["rows"] = rows

    def __get__(self, market: "Market | None", owner: type) -> Floats:
        if market is None:
            raise AttributeError("rows")  # This tells `dataclass` that there is no default.
        return market._whole


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Bidders who each have a value from 0 to 1 for each good, and the supply of those goods.

    Build one with `Market.of`, `read_market` or `generate_market`. Bidders and goods are indexed
    from 0.

    Attributes:
        rows: The stored rows of values, with a column for each good. Identical bidders share a
            row, so the whole table is `rows[row_of]`.
        row_of: For each bidder, the index of her row in `rows`.
        supply: The number of copies of each good.
        goods: The name of each good.
        bidder_names: The name of each bidder, or None if they have no names.
        bundle_size: The most goods that a bidder may hold. With a size B above 1, her value is
            that of her best B distinct goods, summed and divided by B.
        conflicts: A row (bidder, good) for each pair that must never be assigned, or None. Such a
            pair's value is 0, and no mechanism here, nor the optimum, gives a bidder a good that
            she values at 0.
    """

    if TYPE_CHECKING:
        rows: Floats
    else:
        rows: Floats = _WholeRows()
    row_of: Ints
    supply: Ints
    goods: tuple[str, ...]
    bidder_names: Sequence[str] | None = None
    bundle_size: int = 1
    conflicts: Ints | None = None

    @classmethod
    def of(
        cls,
        values: ArrayLike,
        supply: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        goods: Sequence[str] | None = None,
        bidder_names: Sequence[str] | None = None,
        bundle_size: int = 1,
        conflicts: ArrayLike | None = None,
    ) -> Self:
        """Build a market from a table of values.

        Args:
            values: Numbers from 0 to 1, with a row for each bidder and a column for each good. It
                may be one of SciPy's sparse arrays.
            supply: The copies of each good: one number for all goods, or one for each.
            counts: How many bidders share each row: one number for all rows, or one for each. By
                default each row is one bidder.
            goods: The goods' names. By default they are numbered from 1.
            bidder_names: The bidders' names. By default they are numbered from 1.
            bundle_size: The most goods that a bidder may hold.
            conflicts: The pairs (bidder, good), as indices, that must never be assigned. Each
                must have the value 0.

        Returns:
            The `Market`.

        Raises:
            InputError: A number is out of range, the sizes do not agree, or the market is too
                large.
        """
        table = checked_values(values)
        names = checked_goods(goods, table.shape[1])
        if sparse.is_sparse(table):
            rows, row_of = table, np.arange(table.shape[0], dtype=np.int32)
        else:
            rows, row_of = distinct_rows(table)
        if counts is not None:
            repeats = whole_numbers(counts, len(row_of), "counts", limits.BIDDERS)
            limits.BIDDERS.enforce(repeats.sum(dtype=float), "counts")
            row_of = np.repeat(row_of, repeats)
        if bidder_names is not None and len(bidder_names) != len(row_of):
            raise InputError(
                f"bidder_names: {len(bidder_names)} names for {len(row_of)} bidders; give one each"
            )
        if not isinstance(bundle_size, int | np.integer) or not 1 <= bundle_size <= len(names):
            raise InputError(
                f"--bundle-size is {bundle_size}; give a whole number from 1 to the number of "
                f"goods, {len(names)}"
            )
        copies = whole_numbers(supply, len(names), "supply", limits.SUPPLY)
        barred = None if conflicts is None else checked_conflicts(conflicts, rows, row_of)
        return cls(rows, row_of, copies, names, bidder_names, int(bundle_size), barred)

    def __repr__(self) -> str:
        return f"<Market of {self.bidders:,} bidders and {len(self.goods):,} goods>"

    @property
    def stored(self) -> Floats | SparseRows:
        """`rows` as they are kept. Work from this where memory should follow the bids."""
        return vars(self)["rows"]

    @cached_property
    def _whole(self) -> Floats:
        return sparse.written_out(self.stored) if sparse.is_sparse(self.stored) else self.stored

    @property
    def bidders(self) -> int:
        return len(self.row_of)

    @cached_property
    def public(self) -> PublicFacts:
        return PublicFacts(self.bidders, self.goods, tuple(self.supply.tolist()), self.bundle_size)

    @cached_property
    def counts(self) -> Ints:
        """How many bidders share each stored row."""
        return np.bincount(self.row_of, minlength=self.stored.shape[0])

    def bidder_name(self, bidder: int) -> str:
        return str(bidder + 1) if self.bidder_names is None else self.bidder_names[bidder]

    def values_of(self, allocation: Ints) -> Floats:
        """Find what an allocation is worth to each bidder.

        Args:
            allocation: An array with a row for each bidder of indices of goods, padded with −1.

        Returns:
            Each bidder's value for her row. Their sum is the allocation's welfare.
        """
        held = np.sort(allocation, axis=1)
        worth = sparse.values_at(self.stored, self.row_of[:, None], held)
        worth[held == NO_GOOD] = 0
        worth[:, 1:][held[:, 1:] == held[:, :-1]] = 0
        best = np.sort(worth, axis=1)[:, -self.bundle_size :]
        return np.asarray(best.sum(axis=1) / self.bundle_size)

    def best_utilities(self, prices: Floats) -> Floats:
        """Each bidder's greatest value less price, over all bundles and the empty one."""
        return np.asarray(best_surplus(self.stored, prices, self.bundle_size)[self.row_of])

    def row(self, bidder: int) -> Floats:
        """Her value for each good."""
        goods = np.arange(len(self.goods))
        return sparse.values_at(self.stored, self.row_of[[bidder]], goods)

    def rows_in_turn(self, who: Ints) -> tuple[Floats, Ints]:
        """`rows` and `row_of` for the bidders `who`, laid out to be read quickly in that order."""
        row_of = self.row_of[who]
        if 4 * self.stored.shape[0] < len(who):  # Few rows stay in the cache, and copies are large.
            return self.rows, row_of
        in_turn = np.arange(len(who), dtype=row_of.dtype)
        if sparse.is_sparse(self.stored):
            return sparse.written_out(self.stored[row_of]), in_turn
        job = f"putting the values of {len(who):,} bidders in order"
        require_memory(8 * len(who) * len(self.goods), job, "split the market")
        return self.rows.take(row_of, axis=0), in_turn

    def alone(self, bidder: int) -> Self:
        """Make a market of one bidder: all that she knows when she decodes a billboard.

        Args:
            bidder: Her index, from 0.

        Returns:
            A market with the same goods and supply, and with her alone.
        """
        hers, first = self.row(bidder)[None], np.zeros(1, dtype=np.int32)
        return replace(self, rows=hers, row_of=first, bidder_names=None, conflicts=None)

    def with_bidder(self, bidder: int, values: ArrayLike) -> Self:
        """The neighbouring market in which `bidder` has `values` instead."""
        row_of = self.row_of.copy()
        row_of[bidder] = len(self.rows)
        rows = np.vstack([self.rows, checked_values([np.asarray(values)])])
        others = None if self.conflicts is None else self.conflicts[self.conflicts[:, 0] != bidder]
        return replace(self, rows=rows, row_of=row_of, conflicts=others)


def require_market(market: object) -> None:
    if not hasattr(market, "public"):
        raise InputError(
            f"market is a {type(market).__name__}; give a Market, such as read_market(...).market"
        )


def exceeds_caps(bundles: Ints, public: PublicFacts) -> Bools:
    """Which of `bundles` hold too many goods, or too many copies of one."""
    held, copies = np.sort(bundles, axis=1), public.copies
    repeated = (held[:, copies:] == held[:, :-copies]) & (held[:, copies:] != NO_GOOD)
    too_many = (held != NO_GOOD).sum(axis=1) > public.bundle_size
    return np.asarray(too_many | repeated.any(axis=1))


def loads(allocation: Ints, goods: int) -> Ints:
    """How many copies of each good `allocation` hands out."""
    return np.bincount(allocation[allocation != NO_GOOD], minlength=goods)


def costs(allocation: Ints, prices: Floats) -> Floats:
    """The price of each row of `allocation`."""
    return np.asarray(np.append(prices, 0.0)[allocation].sum(axis=1))  # NO_GOOD finds the added 0.
