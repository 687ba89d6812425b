"""Check what a market is built from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets import sparse
from privmatch.mechanism.markets.sparse import SparseRows


def checked_goods(goods: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """One distinct name for each of `count` goods."""
    if count == 0:
        raise InputError("the market has no goods; give at least one")
    limits.GOODS.enforce(count, "goods")
    if goods is None:
        return tuple(str(good + 1) for good in range(count))
    if len(goods) != count or len(set(goods)) != count or not all(goods):
        raise InputError(f"goods: give {count} distinct names, none empty, one for each column")
    return tuple(str(name) for name in goods)


def whole_numbers(numbers: ArrayLike, length: int, name: str, limit: limits.Limit) -> Ints:
    """`length` whole numbers from 0 to `limit`; a single number stands for all of them."""
    try:
        spread = np.broadcast_to(np.asarray(numbers, dtype=float), (length,))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: give one whole number, or a list of {length}") from None
    wrong = np.flatnonzero(~(np.isfinite(spread) & (spread >= 0) & (spread == np.floor(spread))))
    if wrong.size:
        raise InputError(
            f"{name}, entry {wrong[0] + 1}: {spread[wrong[0]]:g} is not allowed; "
            "give a whole number, 0 or more"
        )
    limit.enforce(spread.max(initial=0), name)
    return spread.astype(np.int64)


def checked_values(values: ArrayLike) -> Floats | SparseRows:
    try:
        given = sparse.stored_form(values) if sparse.is_sparse(values) else values
        table: Any = given if sparse.is_sparse(given) else np.asarray(given, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("values: give a table of numbers with rows of equal length") from None
    if table.ndim != 2:
        raise InputError(f"values: the shape is {table.shape}; give a bidders × goods table")
    limits.BIDDERS.enforce(table.shape[0], "values")
    kept = table.data if sparse.is_sparse(table) else table
    limits.CELLS.enforce(kept.size, "values")
    if kept.size and not (kept.min() >= 0 and kept.max() <= 1):
        cell = np.argwhere(~((kept >= 0) & (kept <= 1)))[0]
        row, column = cell if kept is table else np.array(table.nonzero())[:, cell[0]]
        raise InputError(
            f"values, row {row + 1}, column {column + 1}: {table[row, column]} is outside "
            "[0, 1]; rescale by a range that is public"
        )
    return table


def checked_conflicts(conflicts: ArrayLike, rows: Floats | SparseRows, row_of: Ints) -> Ints:
    pairs = np.asarray(conflicts) if np.size(conflicts) else np.empty((0, 2), dtype=np.int64)
    if pairs.dtype.kind not in "iu" or pairs.shape[1:] != (2,):
        raise InputError("conflicts: give a row (bidder, good) of two indices for each")
    outside = ((pairs < 0) | (pairs >= (len(row_of), rows.shape[1]))).any(axis=1)
    if outside.any():
        raise InputError(f"conflicts[{outside.argmax()}]: no such bidder or good; count from 0")
    if (valued := sparse.values_at(rows, row_of[pairs[:, 0]], pairs[:, 1]) > 0).any():
        raise InputError(f"conflicts[{valued.argmax()}]: the pair has a value; set that to 0")
    return pairs.astype(np.int64)
