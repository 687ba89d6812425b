"""Store identical rows once."""

import numpy as np

from mechanism.arrays import Floats, Ints


def distinct_rows(table: Floats) -> tuple[Floats, Ints]:
    """The distinct rows of `table` in order of first appearance, and each row's index among them.

    Rows are grouped by a hash, which is many times faster than sorting them, and then compared.
    """
    table = np.ascontiguousarray(table + 0.0)  # A copy, in which −0.0 has become 0.0.
    bits = table.view(np.uint64)
    odd = np.random.default_rng(0).integers(2**64, size=table.shape[1], dtype=np.uint64) | 1
    keys = (bits ^ (bits >> 32)) @ odd
    ordered = np.sort(keys)
    if np.all(ordered[1:] != ordered[:-1]):
        return table, np.arange(len(table), dtype=np.int32)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if not np.array_equal(table[first[group]], table):
        _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first)).astype(np.int32)
    return table[np.sort(first)], rank[group.ravel()]
