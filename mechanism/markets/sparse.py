"""Tables in which most values are 0, and which store only the others."""

from typing import Any, TypeAlias

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.memory import require_memory

SparseRows: TypeAlias = Any
"""SciPy's `csr_array`, with sorted indices and no stored 0."""

SMALL_CELLS, FEW_GOODS = 2**20, 64
SPARSE_SHARE = 1 / 8
"""A table is stored whole if it is small or narrow, or if this share of its values are not 0."""


def is_sparse(table: object) -> bool:
    return hasattr(table, "tocsr")


def table_of(
    rows: Ints, goods: Ints, values: Floats, shape: tuple[int, int]
) -> Floats | SparseRows:
    """The table with these cells, none of them given twice, and with 0 elsewhere."""
    if _suits_whole(shape, len(values)):
        table = filled(shape, 0.0)
        table[rows, goods] = values
        return table
    from scipy.sparse import csr_array

    return csr_array((values, (rows, goods)), shape=shape)


def stored_form(given: Any) -> Floats | SparseRows:
    """A copy of any SciPy sparse table, in the form that suits it."""
    from scipy.sparse import csr_array

    table = csr_array(given, dtype=np.float64, copy=True)
    table.sum_duplicates()
    table.eliminate_zeros()
    return written_out(table) if _suits_whole(table.shape, table.nnz) else table


def filled(shape: tuple[int, int], value: float) -> Floats:
    """A whole table that will be copied once, as `Market.of` does."""
    _require_room(shape, copies=2)
    return np.full(shape, value)


def written_out(table: SparseRows) -> Floats:
    _require_room(table.shape, copies=1.25)  # The rest is room to work on it.
    return np.asarray(table.toarray())


def values_at(table: Floats | SparseRows, rows: Ints, goods: Ints) -> Floats:
    """``table[rows, goods]`` for either form."""
    if isinstance(table, np.ndarray):
        return np.asarray(table[rows, goods])
    rows, goods = np.broadcast_arrays(rows, goods)
    found = table[rows.ravel(), goods.ravel()] if rows.size else []
    return np.asarray(found, dtype=np.float64).reshape(rows.shape)


def highest_values(table: Floats | SparseRows, goods: Bools) -> Floats:
    """The highest value for each of the `goods`, and 0 for the others."""
    highest = np.zeros(len(goods))
    if not goods.any():
        return highest
    if isinstance(table, np.ndarray):
        table.max(axis=0, initial=0, out=highest)
    else:
        np.maximum.at(highest, table.indices, table.data)
    return highest * goods


def row_of_each_value(table: SparseRows) -> Ints:
    return np.repeat(np.arange(table.shape[0]), np.diff(table.indptr))


def _suits_whole(shape: tuple[int, int], values: int) -> bool:
    cells = int(shape[0]) * int(shape[1])
    compact = shape[1] <= FEW_GOODS or values >= SPARSE_SHARE * cells
    return cells <= (limits.CELLS.most if compact else SMALL_CELLS)


def _require_room(shape: tuple[int, int], copies: float) -> None:
    cells = int(shape[0]) * int(shape[1])
    job = f"a value for each of {shape[0]:,} bidders and {shape[1]:,} goods"
    remedy = "split the market. Only `optimum` and `verify`, with no --blank, work from bids alone"
    require_memory(8 * cells * copies, job, remedy)
    limits.CELLS.enforce(cells, f"{job}, in {8 * cells / 1e9:,.1f} GB of memory")
