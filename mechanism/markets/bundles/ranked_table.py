"""`Ranked` valuations as arrays, and compiled forms of the queries in `valuation`.

They return the very floats that the value queries would, so ties break alike on both paths.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.compiled import compiled, inlined
from privmatch.mechanism.markets.bundles.ranked import Ranked
from privmatch.mechanism.markets.bundles.valuation import Valuation
from privmatch.mechanism.markets.market import NO_GOOD, PublicFacts
from privmatch.mechanism.memory import require_memory


class RankedTable(NamedTuple):
    """A row for each valuation. The rows of those that are not `Ranked` are worth nothing."""

    is_ranked: Bools
    weights: Floats
    slots: Floats
    """A column for each good that a bidder may hold."""
    counts_copies: Bools
    copies: int


def tabulate(valuations: Sequence[Valuation], public: PublicFacts) -> RankedTable:
    rows, size = len(valuations), public.bundle_size
    weights, slots = np.zeros((rows, len(public.goods))), np.zeros((rows, size))
    is_ranked, counts_copies = np.zeros((2, rows), dtype=np.bool_)
    for row, valuation in enumerate(valuations):
        if type(valuation) is Ranked:  # A subclass may value bundles in its own way.
            shares = (valuation.slots or (1.0,) * size)[:size]
            weights[row], slots[row, : len(shares)] = valuation.weights, shares
            is_ranked[row], counts_copies[row] = True, valuation.counts_copies
    return RankedTable(is_ranked, weights, slots, counts_copies, public.copies)


def tabulate_best_of(rows: Floats, size: int) -> RankedTable:
    """The table of ``best_of(row, size)`` for each of a `Market`'s `rows`."""
    every = np.ones(len(rows), dtype=np.bool_)
    require_memory(rows.nbytes * (size > 1), f"bundles of {rows.size:,} values", "split the market")
    return RankedTable(
        every, rows / size if size > 1 else rows, np.ones((len(rows), size)), ~every, 1
    )


@inlined
def fill_marginal_values(
    table: RankedTable, row: int, held: Ints, ranked: Floats, gains: Floats
) -> None:
    """Write `marginal_values` to `gains`. `held` is padded at its end; `ranked` is scratch."""
    gains[:] = 0.0
    if held[-1] != NO_GOOD:
        return
    counted = _rank(table, row, held, ranked)
    base = _total(table, row, ranked, counted, 0.0)
    most = table.copies if table.counts_copies[row] else 1
    for good in range(len(gains)):
        if table.weights[row, good] > 0 and _copies(held, len(held), good) < most:
            gains[good] = _total(table, row, ranked, counted, table.weights[row, good]) - base


@compiled
def ranked_values(table: RankedTable, rows: Ints, bundles: Ints) -> Floats:
    """Each of `rows`' value for her bundle, which is within the caps."""
    values, ranked = np.empty(len(rows)), np.empty(bundles.shape[1])
    for i in range(len(rows)):
        values[i] = _total(table, rows[i], ranked, _rank(table, rows[i], bundles[i], ranked), 0.0)
    return values


@compiled
def ranked_demands(table: RankedTable, prices: Floats) -> Ints:
    """A most preferred bundle for each row, built greedily and padded with `NO_GOOD`."""
    bundles: Ints = np.full(table.slots.shape, NO_GOOD, dtype=np.int32)
    ranked, gains = np.empty(bundles.shape[1]), np.empty(len(prices))
    for row in range(len(bundles)):
        for size in range(bundles.shape[1]):
            fill_marginal_values(table, row, bundles[row], ranked, gains)
            gains -= prices
            if gains.max() <= 0:
                break
            bundles[row, size] = gains.argmax()
    return bundles


@inlined
def _rank(table: RankedTable, row: int, held: Ints, ranked: Floats) -> int:
    """Write the weights that count to `ranked`, greatest first. Returns how many there are."""
    counted = 0
    for index in range(len(held)):
        good = held[index]
        if good != NO_GOOD and (table.counts_copies[row] or _copies(held, index, good) == 0):
            place = counted
            while place and ranked[place - 1] < table.weights[row, good]:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = table.weights[row, good]
            counted += 1
    return counted


@inlined
def _total(table: RankedTable, row: int, ranked: Floats, counted: int, extra: float) -> float:
    """The value of the first `counted` weights and one `extra`, which sinks to its rank."""
    total = 0.0
    for rank in range(counted):
        total += table.slots[row, rank] * max(ranked[rank], extra)
        extra = min(ranked[rank], extra)
    return total + table.slots[row, counted] * extra if extra > 0 else total


@inlined
def _copies(held: Ints, end: int, good: int) -> int:
    copies = 0
    for index in range(end):
        copies += held[index] == good
    return copies
