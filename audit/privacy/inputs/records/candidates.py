"""The data sets that a search tries, most promising first.

A pair is four choices: the record that changes, what the other records are, how many there are, and
whether the changed one comes last or first. Pairs are ordered by the product of their choices'
ranks. So the first few dozen combine the likeliest choices, and the rest try every size, and
up to 300 changes, once.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations, islice, product

import numpy as np

from privmatch.audit.privacy.inputs.candidates import in_turn
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.inputs.records.domain import Cell, Domain, Record
from privmatch.audit.privacy.inputs.records.pair import RecordPair

_MOST_PAIRS, _MOST_CHANGES, _MOST_CELLS = 800, 300, 2**22
_LEADING = (2, 0, 1, 9, 99, 4, 29, 3, 5, 10, 19, 20, 49, 50, 100, 999)
_OTHERS = tuple(
    dict.fromkeys([*_LEADING, *range(49), 59, 60, 63, 64, 199, 200, 255, 256, 499, 500])
)
"""The numbers of unchanged records: tiny, larger, and both sides of the usual thresholds."""
_RANDOM_RECORDS, _MIXED = 6, 100

Change = tuple[tuple[Record, ...], Record]
"""The record that is taken out, if any, and the one that is put in."""


def record_pairs(
    domain: Domain, adding: bool, size: int | None, rng: np.random.Generator
) -> list[Pair]:
    """With `size`, the data has that many records. With `adding`, its neighbour has one more."""
    changes = list(islice(_changes(domain, adding, rng), _MOST_CHANGES))
    others = _OTHERS if size is None else (size - (not adding),)
    backgrounds = _backgrounds(domain, rng)
    sizes = (len(changes), len(backgrounds), len(others), 2)
    combined = heapq.nsmallest(2 * _MOST_PAIRS, product(*map(range, sizes)), key=_lateness)
    # Each change and each size, with the likeliest of the other choices.
    alone = in_turn(
        ((change, 0, 0, 0) for change in range(len(changes))),
        (
            (change, 0, count, 0)
            for count in range(len(others))
            for change in range(len(changes))[:2]
        ),
    )
    pairs, cells = dict[object, Pair](), 0
    for change, background, count, first in chain(combined[:_MIXED], alone, combined[_MIXED:]):
        old, new = changes[change]
        rest = backgrounds[background](others[count])
        data, neighbour = ((*own, *rest) if first else (*rest, *own) for own in (old, (new,)))
        if data != neighbour and (key := frozenset((data, neighbour))) not in pairs:
            pairs[key] = RecordPair.between(data, neighbour, domain)
            cells += len(neighbour) * len(new)
        if len(pairs) == _MOST_PAIRS or cells > _MOST_CELLS:
            break
    return list(pairs.values())


def _lateness(ranks: tuple[int, ...]) -> int:
    change, background, count, first = ranks
    return (1 + change) * (1 + background) * (1 + count) * (1 + 3 * first)


def _changes(domain: Domain, adding: bool, rng: np.random.Generator) -> Iterator[Change]:
    low, high = _record(domain, 0), _record(domain, 1)
    landmarks = [column.landmarks() for column in domain.columns]
    corners = [_record(domain, rng.integers(0, 2, len(low))) for _ in range(2 * _RANDOM_RECORDS)]
    inner = [
        _record(domain, rng.random(len(low))) for _ in range(2 * _RANDOM_RECORDS * min(len(low), 8))
    ]
    ends = _varied((low, high), [each[:2] for each in landmarks])
    between = _varied((high, low), [each[2:] for each in landmarks])
    changes: list[tuple[Record, Record]] = [
        (low, high),
        (high, low),
        *ends,
        *((old, new) for (_, old), (_, new) in islice(combinations(ends, 2), 2 * len(low))),
        *in_turn(iter(between), *(zip(e[::2], e[1::2], strict=True) for e in (corners, inner))),
    ]
    if domain.dirty:
        dirty = _varied((low, high), [column.outside() for column in domain.columns])
        changes = list(in_turn(iter(changes), iter(dirty)))
    distinct = (((), new) if adding else ((old,), new) for old, new in changes if old != new)
    # With one label in every column, records can still be added.
    return iter(dict.fromkeys(chain(distinct, [((), low)] * adding)))


def _varied(bases: Sequence[Record], cells: Sequence[list[Cell]]) -> list[tuple[Record, Record]]:
    """Each base, and that base with one column set to one of its `cells`."""

    def in_column(at: int) -> Iterator[tuple[Record, Record]]:
        for base, cell in product(bases, cells[at]):
            if cell != base[at]:
                yield base, (*base[:at], cell, *base[at + 1 :])

    return list(islice(in_turn(*map(in_column, range(len(cells)))), _MOST_CHANGES))


def _backgrounds(domain: Domain, rng: np.random.Generator) -> list[Callable[[int], list[Record]]]:
    """Among records that are all alike, the changed one is an extreme or a lone category."""
    low, high, middle = (_record(domain, share) for share in (0, 1, 0.5))
    varied: list[Record] = []

    def random(count: int) -> list[Record]:
        varied.extend(_record(domain, rng.random(len(low))) for _ in range(count - len(varied)))
        return varied[:count]

    return [
        lambda count: [low] * count,
        lambda count: [high] * count,
        random,
        lambda count: [low] * (count // 2) + [high] * (count - count // 2),
        lambda count: [middle] * count,
    ]


def _record(domain: Domain, shares: object) -> Record:
    """Each column's value this far up its range."""
    each = np.broadcast_to(np.asarray(shares), len(domain.columns)).tolist()
    return tuple(column.at(share) for column, share in zip(domain.columns, each, strict=True))
