"""The pairs that a search tries, most promising first. A small budget takes only the first few.

The candidates are ranked against each other. The further pairs are many more, and only screened.

Under `one` and `all`, entries are whole numbers from 0 up, so that a mechanism on counts is not
blamed for what it does with a fraction. Under `bidder` they lie in [0, 1].
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, product, zip_longest
from numbers import Integral
from typing import TypeVar

import numpy as np

from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.limits import Limit

Item = TypeVar("Item")

ENTRIES = Limit("entries", 10**5, "search a smaller input, or give --pair")
_PATTERNS, _SINGLES = 10, 64
"""The most positions at which a pattern of moves is tried, and a move of one entry."""
_REPLACEMENTS = 60
_LEVELS = (*range(2, 21), 24, 25, 29, 30, 31, 32, 49, 50, 63, 64, 99, 127, 128, 255, 256, 999, 1000)
"""Values from which an entry steps up: small counts, and both sides of the usual thresholds."""
_FURTHER, _FURTHER_CELLS = 400, 2**22
"""The most further pairs, and the most entries in them all."""


def candidate_pairs(
    search: str, shape: int | Sequence[int], rng: np.random.Generator
) -> list[Pair]:
    sizes = tuple(shape) if isinstance(shape, Sequence) else (shape,)
    if len(sizes) not in (1, 2) or not all(isinstance(n, Integral) and n > 0 for n in sizes):
        raise InputError(f"--shape is {shape!r}; give N or NxK, whole numbers of 1 or more")
    entries = math.prod(sizes)
    ENTRIES.enforce(entries, "--shape")
    if search == "bidder":
        pairs = _replacements(sizes[0], entries // sizes[0], rng)
    else:
        pairs = _moves(entries, search == "all", rng)
    return _distinct(pairs, sizes)


def further_pairs(search: str, candidates: Sequence[Pair], rng: np.random.Generator) -> list[Pair]:
    """Other pairs, which between them change every position if their number allows."""
    sizes, entries = candidates[0].data.shape, candidates[0].data.size
    if search == "bidder":
        pairs = _every_row_and_good(sizes[0], entries // sizes[0], rng)
    else:
        pairs = _every_level_and_entry(entries, rng)
    further = islice(pairs, min(_FURTHER, _FURTHER_CELLS // entries))
    return _distinct(chain(candidates, further), sizes)[len(candidates) :]


def _distinct(pairs: Iterable[Pair], sizes: tuple[int, ...]) -> list[Pair]:
    distinct = {
        frozenset((pair.data.tobytes(), pair.neighbour.tobytes())): pair
        for pair in pairs
        if (pair.data != pair.neighbour).any()
    }
    return [Pair(p.data.reshape(sizes), p.neighbour.reshape(sizes)) for p in distinct.values()]


def moved(base: Floats, signs: Floats) -> Pair:
    """The pair in which each entry goes up by 1, down by 1 or nowhere, and never below `base`."""
    return Pair(base + (signs < 0), base + (signs > 0))


def _positions(length: int, most: int = _PATTERNS) -> list[int]:
    """Both ends, and then positions spread between them."""
    spread = np.linspace(0, length - 1, min(length, most)).round().astype(int).tolist()
    return list(dict.fromkeys([0, length - 1, spread[len(spread) // 2], *spread]))


def _moves(entries: int, every: bool, rng: np.random.Generator) -> Iterator[Pair]:
    """Every pattern of moves from zero, and the main ones from inputs of other sizes and orders."""
    index = np.arange(entries, dtype=np.float64)
    singles = [1.0 * (index == position) for position in _positions(entries)]
    if every:
        against = [2 * single - 1 for single in singles]
        splits = [np.where(index < cut, 1.0, -1.0) for cut in _positions(entries)[2:]]
        main = [np.ones(entries), *splits[:1], against[0]]
        others = [*against[1:], *splits[1:], (-1.0) ** index, *singles[:2]]
    else:
        main, others = singles[:2], [1.0 * (index == at) for at in _positions(entries, _SINGLES)]
    bases = [0 * index, 0 * index + 1, index, 0 * index + 100, 1.0 * rng.integers(0, 10, entries)]
    for base, signs in product(bases[:2], main):
        yield moved(base, signs)
    for base, signs in [*product(bases[2:], main), *product(bases[:1], others)]:
        yield moved(base, signs)


def _replacements(bidders: int, goods: int, rng: np.random.Generator) -> Iterator[Pair]:
    """One row jumps between corners of the cube, while the others compete more or less."""
    nothing, everything = np.zeros(goods), np.ones(goods)
    first, last = (1.0 * (np.arange(goods) == good) for good in (0, goods - 1))
    corner = 1.0 * rng.integers(0, 2, goods)
    changes = [(nothing, everything), (first, last), (nothing, first), (corner, 1 - corner)]
    markets = [
        np.tile(first, (bidders, 1)),
        rng.random((bidders, goods)).round(2),
        np.zeros((bidders, goods)),
        np.tile(np.linspace(0.5, 0.25, goods), (bidders, 1)),
        1.0 * (np.arange(bidders)[:, None] % goods == np.arange(goods)),
        np.ones((bidders, goods)),
        np.full((bidders, goods), 0.1),
    ]
    rows = _positions(bidders)[:3]
    # Going by the sum of the ranks varies all three choices early in the list.
    ranks = product(range(len(rows)), range(len(changes)), range(len(markets)))
    for row, change, market in sorted(ranks, key=lambda r: 3 * r[0] + 2 * r[1] + r[2])[
        :_REPLACEMENTS
    ]:
        data, neighbour = markets[market].copy(), markets[market].copy()
        data[rows[row]], neighbour[rows[row]] = changes[change]
        yield Pair(data, neighbour)


def _every_level_and_entry(entries: int, rng: np.random.Generator) -> Iterator[Pair]:
    """One entry steps up, from every level in turn and at every position in turn."""
    index = np.arange(entries)

    def step(position: int, level: int, others: int = 0) -> Pair:
        return moved(np.where(index == position, 1.0 * level, others), 1.0 * (index == position))

    return in_turn(
        (step(position, level) for position in _positions(entries) for level in _LEVELS),
        (step(position, level, level) for level in (0, 1) for position in rng.permutation(entries)),
    )


def _every_row_and_good(bidders: int, goods: int, rng: np.random.Generator) -> Iterator[Pair]:
    """In random markets, each row comes to want everything, each good, or something random."""

    def replace(row: int, old: Floats | float, new: Floats | float) -> Pair:
        data = rng.random((bidders, goods)).round(2)
        neighbour = data.copy()
        data[row], neighbour[row] = old, new
        return Pair(data, neighbour)

    rows, index = rng.permutation(bidders).tolist(), np.arange(goods)
    return in_turn(
        (replace(row, 0, 1) for row in rows),
        (replace(row, 0, 1.0 * (index == good)) for row in _positions(bidders) for good in index),
        (replace(row, *rng.random((2, goods)).round(2)) for row in rows * _PATTERNS),
    )


def in_turn(*kinds: Iterator[Item]) -> Iterator[Item]:
    return (item for item in chain.from_iterable(zip_longest(*kinds)) if item is not None)
