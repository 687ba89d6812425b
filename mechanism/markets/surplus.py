"""The most that a bidder can gain at given prices."""

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.markets.sparse import SparseRows, row_of_each_value

_BLOCK_CELLS = 2**15


def best_surplus(table: Floats | SparseRows, prices: Floats, size: int) -> Floats:
    """For each row, the sum of its `size` largest positive surpluses, value/size − price."""
    if not isinstance(table, np.ndarray):
        return _from_bids(table, prices, size)
    best, step = np.empty(len(table)), _BLOCK_CELLS // table.shape[1] + 1
    for start in range(0, len(table), step):
        surplus = table[start : start + step] / size - prices
        if size > 1:
            best[start : start + step] = np.sort(surplus.clip(0))[:, -size:].sum(axis=1)
        else:
            best[start : start + step] = surplus.max(axis=1, initial=0)
    return best


def _from_bids(table: SparseRows, prices: Floats, size: int) -> Floats:
    if prices.min() < 0:  # Then a good without a bid can be worth taking too.
        step = _BLOCK_CELLS // table.shape[1] + 1
        blocks = (table[start : start + step].toarray() for start in range(0, table.shape[0], step))
        return np.concatenate([best_surplus(block, prices, size) for block in blocks])
    surplus = table.data / size - prices[table.indices]
    rows, surplus = row_of_each_value(table)[surplus > 0], surplus[surplus > 0]
    best = np.zeros(table.shape[0])
    if size == 1:
        np.maximum.at(best, rows, surplus)
    else:
        among_best = np.arange(len(rows)) - rows.searchsorted(rows) < size
        np.add.at(best, rows[among_best], surplus[np.lexsort((-surplus, rows))][among_best])
    return best
