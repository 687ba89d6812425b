"""Small random changes to a pair that leave its two inputs neighbours. A search climbs by them."""

from collections.abc import Sequence

import numpy as np

from privmatch.audit.privacy.inputs.candidates import moved
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.inputs.records.domain import Cell, Column, Domain, NumberRange, Record
from privmatch.audit.privacy.inputs.records.pair import RecordPair
from privmatch.mechanism.arrays import Floats, Ints

_LARGEST_COUNT = 1_000


def varied_counts(pair: Pair, every: bool, rng: np.random.Generator) -> Pair:
    """Whole numbers from 0 up, of which one moves by 1, or with `every` any may."""
    base = np.minimum(pair.data, pair.neighbour).ravel()
    signs = (pair.neighbour - pair.data).ravel()
    some = _some(len(base), rng)
    if rng.random() < 0.5:
        level = np.floor(_LARGEST_COUNT ** rng.random()) - 1
        nearby = base[some] + rng.integers(-2, 3)
        base[some] = np.clip(level if rng.random() < 0.5 else nearby, 0, _LARGEST_COUNT)
    elif every:
        signs[some] = rng.choice([-1.0, 1.0, 0.0], p=[0.45, 0.45, 0.1])
    else:
        signs = 1.0 * (np.arange(len(base)) == rng.integers(len(base)))
    shape = pair.data.shape
    return moved(base.reshape(shape), signs.reshape(shape)) if signs.any() else pair


def varied_values(pair: Pair, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Rows of values in [0, 1], of which one is replaced."""
    both = np.array([pair.data, pair.neighbour]).reshape(2, len(pair.data), -1)
    hers = int(np.flatnonzero((both[0] != both[1]).any(axis=1))[0])
    goods, rows = _some(both.shape[2], rng), _some(both.shape[1], rng)
    if rng.random() < 0.1:
        both[:, [hers, rows[0]]] = both[:, [rows[0], hers]]
    elif rng.random() < 0.6:
        side = rng.integers(2)
        both[side, hers, goods] = _share_near(both[side, hers, goods[0]], rng)
    else:
        others = rows[rows != hers]
        both[:, others[:, None], goods] = _share_near(both[0, rows[0], goods[0]], rng)
    data, neighbour = both.round(6).reshape(2, *pair.data.shape)
    return (data, neighbour) if (data != neighbour).any() else (pair.data, pair.neighbour)


def varied_records(pair: RecordPair, donor: RecordPair, rng: np.random.Generator) -> Pair:
    """Change her record, or the others', or put her among the other records of `donor`."""
    domain, (rest, at, own) = pair.domain, _apart(pair)
    kind = rng.random()
    if kind < 0.55:
        side = rng.integers(len(own))
        own[side] = _changed(own[side], domain, domain.dirty, rng)
    elif kind < 0.75 or not rest:
        rest = _apart(donor)[0]
        at = min(at, len(rest)) if rng.random() < 0.5 else int(rng.integers(len(rest) + 1))
    else:
        some = _some(len(rest), rng)
        record = _changed(rest[some[0]], domain, False, rng)
        for each in some:
            rest[each] = record
    data, neighbour = ((*rest[:at], *hers, *rest[at:]) for hers in (own[:-1], own[-1:]))
    return RecordPair.between(data, neighbour, domain) if data != neighbour else pair


def _apart(pair: RecordPair) -> tuple[list[Record], int, list[Record]]:
    """The shared records, her place among them, and her old record (if any) and her new one."""
    data, neighbour = pair.records
    differing = np.flatnonzero(pair.data != pair.neighbour[: len(data)])
    at = int(differing[0]) if len(differing) else len(data)
    old = [data[at]] if len(data) == len(neighbour) else []
    return [*neighbour[:at], *neighbour[at + 1 :]], at, [*old, neighbour[at]]


def _changed(record: Record, domain: Domain, dirty: bool, rng: np.random.Generator) -> Record:
    cells = list(record)
    for at in _some(len(cells), rng):
        cells[at] = _cell_near(cells[at], domain.columns[at], dirty, rng)
    return tuple(cells)


def _cell_near(cell: Cell, column: Column, dirty: bool, rng: np.random.Generator) -> Cell:
    listed: Sequence[Cell] = (
        column.outside() if dirty and rng.random() < 0.25 else column.landmarks()
    )
    if isinstance(column, NumberRange) and cell in column and rng.random() < 0.6:
        share = (float(cell or 0) - column.low) / (column.high - column.low)
        return column.at(_share_near(share, rng))
    return listed[int(rng.integers(len(listed)))]


def _share_near(share: float, rng: np.random.Generator) -> float:
    """A step of any size from a thousandth up. The ends of [0, 1] catch those that overshoot."""
    return float(np.clip(share + rng.normal() * 10 ** rng.uniform(-3, 0.5), 0, 1))


def _some(count: int, rng: np.random.Generator) -> Ints:
    """Most often one position, and otherwise any number of them, or all."""
    size = (1, 1, int(rng.integers(1, count + 1)), count)[rng.integers(4)]
    return rng.permutation(count)[:size]
