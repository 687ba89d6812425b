"""Store identical rows once."""

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.memory import require_memory

_BLOCK_CELLS = 2**15


def distinct_rows(table: Floats) -> tuple[Floats, Ints]:
    """The distinct rows of `table` in order of first appearance, and each row's index among them.

    Rows are grouped by a hash, which is many times faster than sorting them, and then compared.
    """
    require_memory(8 * table.size, f"storing {table.size:,} values", "split the market")
    rows = np.empty(table.shape)
    keys = np.empty(len(table), dtype=np.uint64)
    odd = np.random.default_rng(0).integers(2**64, size=table.shape[1], dtype=np.uint64) | 1
    step = _BLOCK_CELLS // (table.shape[1] or 1) + 1  # Few enough rows to stay in the cache.
    blocks = [slice(start, start + step) for start in range(0, len(table), step)]
    for block in blocks:
        bits = np.add(table[block], 0.0, out=rows[block]).view(np.uint64)  # −0.0 becomes 0.0.
        keys[block] = (bits ^ (bits >> 32)) @ odd
    ordered = np.sort(keys)
    if np.all(ordered[1:] != ordered[:-1]):
        return rows, np.arange(len(rows), dtype=np.int32)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if not all(np.array_equal(rows[first[group[block]]], rows[block]) for block in blocks):
        _, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first)).astype(np.int32)
    return rows[np.sort(first)], rank[group.ravel()]
