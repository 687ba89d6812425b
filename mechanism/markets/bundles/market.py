"""A market whose bidders each have a valuation over bundles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.arguments import whole_numbers
from privmatch.mechanism.markets.bundles.admission import is_known_substitutes, require_valuations
from privmatch.mechanism.markets.bundles.answers import Answers, distinct_holdings
from privmatch.mechanism.markets.bundles.ranked_table import (
    RankedTable,
    ranked_demands,
    ranked_values,
    tabulate,
)
from privmatch.mechanism.markets.bundles.valuation import (
    Valuation,
    as_bundle,
    best_part,
    public_caps,
    value_of,
)
from privmatch.mechanism.markets.bundles.value_table import all_bundles
from privmatch.mechanism.markets.market import PublicFacts, costs, exceeds_caps

MOST_QUERIES = 2**18


@dataclass(frozen=True, eq=False)
class BundleMarket:
    """Bidders who each have a `Valuation`, which gives a value to every bundle of goods.

    Build one with `BundleMarket.of`. `PAlloc` and `Raffle` serve such a market.

    Attributes:
        valuations: The stored valuations. Bidders with equal valuations share one.
        row_of: For each bidder, the index of her valuation in `valuations`.
        public: The facts that everyone may know, such as the number of `bidders` and the `supply`
            of each good.
        bidder_names: The name of each bidder, or None if they have no names.
    """

    valuations: tuple[Valuation, ...]
    row_of: Ints
    public: PublicFacts
    bidder_names: Sequence[str] | None = None

    @classmethod
    def of(
        cls,
        valuations: Sequence[Valuation],
        supply: ArrayLike,
        *,
        goods: int | Sequence[str],
        bundle_size: int,
        copies: int = 1,
        counts: ArrayLike | None = None,
        bidder_names: Sequence[str] | None = None,
    ) -> Self:
        """Build a market from the bidders' valuations.

        `bundle_size` and `copies` are the market's caps. They are public, so declare them, and
        never derive them from the valuations. Every bundle within them must be worth from 0 to 1.

        Args:
            valuations: A `Valuation` for each bidder, or for each group of identical bidders.
            supply: The copies of each good: one number for all goods, or one for each.
            goods: The number of goods, or their names.
            bundle_size: The most goods that a bidder may hold.
            copies: The most copies of any one good that a bidder may hold.
            counts: How many bidders share each valuation: one number for all, or one for each. By
                default each valuation is one bidder.
            bidder_names: The bidders' names. By default they are numbered from 1.

        Returns:
            The `BundleMarket`.

        Raises:
            InputError: A valuation does not cover the goods, values the empty bundle, or is found
                to leave [0, 1]; or the sizes do not agree or are too large.
        """
        caps = public_caps(goods, bundle_size, copies)
        shared = 1 if counts is None else counts
        repeats = whole_numbers(shared, len(valuations), "counts", limits.BIDDERS)
        bidders = int(repeats.sum())
        limits.BIDDERS.enforce(bidders, "counts")
        limits.CELLS.enforce(bidders * caps.bundle_size, "bidders × bundle_size")
        if bidder_names is not None and len(bidder_names) != bidders:
            raise InputError(
                f"bidder_names: {len(bidder_names)} names for {bidders} bidders; give one each"
            )
        stock = whole_numbers(supply, len(caps.goods), "supply", limits.SUPPLY)
        public = replace(caps, bidders=bidders, supply=tuple(stock.tolist()))
        distinct, row_of = _distinct(valuations)
        limits.CELLS.enforce(len(distinct) * max(len(caps.goods), caps.bundle_size), "valuations")
        first = np.unique(row_of, return_index=True)[1]
        require_valuations(distinct, public, lambda row: f"bidders[{first[row]}]")
        return cls(distinct, np.repeat(row_of, repeats), public, bidder_names)

    @cached_property
    def counts(self) -> Ints:
        """How many bidders share each stored valuation."""
        return np.bincount(self.row_of, minlength=len(self.valuations))

    @cached_property
    def table(self) -> RankedTable:
        return tabulate(self.valuations, self.public)

    def bidder_name(self, bidder: int) -> str:
        return str(bidder + 1) if self.bidder_names is None else self.bidder_names[bidder]

    def valuation(self, bidder: int) -> Valuation:
        return self.valuations[int(self.row_of[bidder])]

    def values_of(self, allocation: Ints) -> Floats:
        """Find what an allocation is worth to each bidder.

        A row that exceeds the caps is worth its best part within them.

        Args:
            allocation: An array with a row for each bidder of indices of goods, padded with −1.

        Returns:
            Each bidder's value for her row. Their sum is the allocation's welfare.
        """
        over = exceeds_caps(allocation, self.public)
        values = np.empty(len(allocation))
        values[~over] = self.row_values(self.row_of[~over], allocation[~over])
        for bidder in np.flatnonzero(over).tolist():
            hers = self.valuation(bidder)
            best = best_part(hers, as_bundle(allocation[bidder]), self.public)
            values[bidder] = value_of(hers, best, self.public)
        return values

    def row_values(self, rows: Ints, bundles: Ints) -> Floats:
        """The value of each of `bundles`, all within the caps, to the valuation in `rows`."""
        values = ranked_values(self.table, rows.astype(np.int32), bundles.astype(np.int32))
        asked = ~self.table.is_ranked[rows]
        holdings, holding_of = distinct_holdings(rows[asked], bundles[asked])
        answers = [value_of(self.valuations[h[0]], as_bundle(h[1:]), self.public) for h in holdings]
        values[asked] = np.array(answers)[holding_of]
        return values

    def row_demands(self, prices: Floats, answers: Answers | None = None) -> Ints:
        """The greedy demand of each stored valuation. `answers` saves queries between calls."""
        bundles = ranked_demands(self.table, np.array(prices, dtype=np.float64))
        asked = np.flatnonzero(~self.table.is_ranked)
        bundles[asked] = (answers or Answers(self.valuations, self.public)).demands(asked, prices)
        return bundles

    def best_utilities(self, prices: Floats) -> Floats:
        """Each bidder's greatest value less price, over all bundles and the empty one.

        Greedy demand finds it under gross substitutes. Valuations that merely promise that are
        also asked about every bundle, if `MOST_QUERIES` allows.
        """
        bundles = self.row_demands(prices)
        best = self.row_values(np.arange(len(bundles)), bundles) - costs(bundles, prices)
        promised = self.promised_rows()
        if promised and (every := all_bundles(self.public, MOST_QUERIES // len(promised))):
            paid = np.array([prices[list(bundle)].sum() for bundle in every])
            for row in promised:
                values = [value_of(self.valuations[row], bundle, self.public) for bundle in every]
                best[row] = (np.array(values) - paid).max()
        return np.asarray(best[self.row_of])

    def promised_rows(self) -> list[int]:
        """The valuations in use whose class does not make them gross substitutes."""
        asked = np.flatnonzero(~self.table.is_ranked & (self.counts > 0)).tolist()
        return [row for row in asked if not is_known_substitutes(self.valuations[row])]

    def alone(self, bidder: int) -> Self:
        """Make a market of one bidder: all that she knows when she decodes a billboard.

        Args:
            bidder: Her index, from 0.

        Returns:
            A market with the same goods and supply, and with her alone.
        """
        public = replace(self.public, bidders=1)
        return type(self)((self.valuation(bidder),), np.zeros(1, dtype=np.int32), public)

    def with_bidder(self, bidder: int, valuation: Valuation) -> Self:
        """The neighbouring market in which `bidder` has `valuation` instead."""
        require_valuations([valuation], self.public, lambda _: "valuation")
        row_of = self.row_of.copy()
        row_of[bidder] = len(self.valuations)
        return replace(self, valuations=(*self.valuations, valuation), row_of=row_of)


def _distinct(valuations: Sequence[Valuation]) -> tuple[tuple[Valuation, ...], Ints]:
    rows: dict[object, tuple[int, Valuation]] = {}
    row_of = np.empty(len(valuations), dtype=np.int32)
    for index, valuation in enumerate(valuations):
        try:
            row_of[index] = rows.setdefault((type(valuation), valuation), (len(rows), valuation))[0]
        except TypeError:  # It has no hash, so only the same object is known to be identical.
            row_of[index] = rows.setdefault(id(valuation), (len(rows), valuation))[0]
    return tuple(valuation for _, valuation in rows.values()), row_of
