"""Store identical rows once."""

import numpy as np
from numpy.typing import NDArray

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
    first = _first_with_key(keys)
    repeats = np.flatnonzero(first != np.arange(len(first)))
    parts = np.array_split(repeats, len(repeats) // step + 1)
    unlike = np.concatenate([part[(rows[part] != rows[first[part]]).any(axis=1)] for part in parts])
    if unlike.size:  # Their hashes collided.
        _, earliest, group = np.unique(rows[unlike], axis=0, return_index=True, return_inverse=True)
        first[unlike] = unlike[earliest[group.ravel()]]
    is_first = first == np.arange(len(first))
    index = np.cumsum(is_first, dtype=np.int32) - 1
    return (rows, index) if is_first.all() else (rows.compress(is_first, axis=0), index[first])


def _first_with_key(keys: NDArray[np.uint64]) -> Ints:
    """For each key, the first index whose key has the same high bits. `keys` is used up.

    The index takes the place of the low bits, since sorting is much faster than `argsort`.
    """
    low = np.uint64((1 << len(keys).bit_length()) - 1)
    keys &= ~low
    keys |= np.arange(len(keys), dtype=np.uint64)
    keys.sort()
    order, first = (keys & low).astype(np.int64), np.arange(len(keys))
    same = np.flatnonzero((keys[1:] ^ keys[:-1]) <= low) + 1
    starts = np.maximum.accumulate(np.where(np.diff(same, prepend=-1) > 1, same - 1, 0))
    first[order[same]] = order[starts]
    return first
