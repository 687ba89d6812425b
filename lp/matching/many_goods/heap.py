"""A binary heap with the least key first, kept from `start` on in two arrays."""

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import uncounted


@uncounted
def push(keys: Floats, items: Ints, start: int, size: int, key: float, item: int) -> None:
    """Add to a heap that has `size` entries."""
    at = size
    while at and keys[start + (at - 1) // 2] > key:
        parent = (at - 1) // 2
        keys[start + at], items[start + at] = keys[start + parent], items[start + parent]
        at = parent
    keys[start + at], items[start + at] = key, item


@uncounted
def replace_least(keys: Floats, items: Ints, start: int, size: int, key: float, item: int) -> None:
    at, child = 0, 1
    while child < size:
        if child + 1 < size and keys[start + child + 1] < keys[start + child]:
            child += 1
        if keys[start + child] >= key:
            break
        keys[start + at], items[start + at] = keys[start + child], items[start + child]
        at, child = child, 2 * child + 1
    keys[start + at], items[start + at] = key, item
