"""The data sets that a search tries, most promising first.

A pair is four choices: the record that changes, what the other records are, how many there are, and
whether the changed one comes last or first. Pairs are ordered by the product of their choices'
ranks. So the first few dozen combine the likeliest choices, and the rest try every choice once.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations, islice, product

import numpy as np

from privmatch.audit.privacy.sampled.candidates import in_turn
from privmatch.audit.privacy.sampled.pairs import Pair
from privmatch.audit.privacy.sampled.records.domain import Cell, Domain, Record
from privmatch.audit.privacy.sampled.records.pair import RecordPair

_MOST_PAIRS, _MOST_CHANGES, _MOST_CELLS = 600, 300, 2**22
_OTHERS = (2, 0, 1, 9, 99, 4, 29, 3, 5, 10, 19, 20, 49, 50, 100, 999, 6, 7, 8, 14, 15, 24, 25, 30)
"""The numbers of unchanged records: tiny, larger, and both sides of the usual thresholds."""
_RANDOM_RECORDS = 6

Change = tuple[tuple[Record, ...], Record]
"""The record that is taken out, if any, and the one that is put in."""


def record_pairs(
    domain: Domain, adding: bool, size: int | None, rng: np.random.Generator
) -> list[Pair]:
    """With `size`, the data has that many records. With `adding`, its neighbour has one more."""
    changes = list(islice(_changes(domain, adding, rng), _MOST_CHANGES))
    others = _OTHERS if size is None else (size - (not adding),)
    backgrounds = _backgrounds(domain, rng)
    ranks = product(range(len(changes)), range(len(backgrounds)), range(len(others)), (0, 1))
    pairs, cells = dict[object, Pair](), 0
    for change, background, count, first in heapq.nsmallest(2 * _MOST_PAIRS, ranks, key=_lateness):
        old, new = changes[change]
        rest = backgrounds[background](others[count])
        data, neighbour = ((*own, *rest) if first else (*rest, *own) for own in (old, (new,)))
        if data != neighbour and (key := frozenset((data, neighbour))) not in pairs:
            pairs[key] = RecordPair.between(data, neighbour, domain)
            cells += len(neighbour) * len(new)
        if len(pairs) == _MOST_PAIRS or cells > _MOST_CELLS:
            break
    return list(pairs.values())


def _lateness(ranks: tuple[int, ...]) -> float:
    """Past its leading choices a list counts for less than its rank, so that its end is reached."""

    def counted(rank: int, leading: int) -> float:
        return 1 + min(rank, leading) + math.log1p(max(rank - leading, 0)) * leading / 2

    change, background, count, first = ranks
    return counted(change, 12) * (1 + background) * counted(count, 7) * (1 + 3 * first)


def _changes(domain: Domain, adding: bool, rng: np.random.Generator) -> Iterator[Change]:
    low, high = _record(domain, 0), _record(domain, 1)
    landmarks = [column.landmarks() for column in domain.columns]
    corners = [_record(domain, rng.integers(0, 2, len(low))) for _ in range(2 * _RANDOM_RECORDS)]
    inner = [_record(domain, rng.random(len(low))) for _ in range(2 * _RANDOM_RECORDS)]
    ends = _varied((low, high), [each[:2] for each in landmarks])
    between = _varied((high, low), [each[2:] for each in landmarks])
    changes: list[tuple[Record, Record]] = [
        (low, high),
        (high, low),
        *ends,
        *((old, new) for (_, old), (_, new) in islice(combinations(ends, 2), 2 * len(low))),
        *in_turn(iter(between), zip(corners[::2], corners[1::2], strict=True)),
        *zip(inner[::2], inner[1::2], strict=True),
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
        for cell, base in product(cells[at], bases):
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
