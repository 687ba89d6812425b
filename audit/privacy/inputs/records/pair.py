"""Two data sets of records, and how a witness or a pair file holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from privmatch.audit.privacy.inputs.pairs import SIDES, Pair
from privmatch.audit.privacy.inputs.records.domain import (
    Cell,
    Column,
    Domain,
    NumberRange,
    Record,
)
from privmatch.mechanism.errors import InputError

_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}
"""Strict JSON has no such numbers, so they are written as text."""
_MOST_SHOWN = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordPair(Pair):
    """`data` and `neighbour` hold a code for each record, which is equal for equal records."""

    records: tuple[Sequence[Record], Sequence[Record]]
    domain: Domain

    @classmethod
    def between(
        cls, data: Sequence[Record], neighbour: Sequence[Record], domain: Domain
    ) -> "RecordPair":
        codes: dict[Record, int] = {}
        one, other = (
            np.array([codes.setdefault(record, len(codes)) for record in each], dtype=np.float64)
            for each in (data, neighbour)
        )
        return cls(one, other, records=(data, neighbour), domain=domain)

    @classmethod
    def given(cls, data: Any, neighbour: Any, domain: Domain, place: str) -> "RecordPair":
        """Check two data sets from a user or a file."""
        one, other = (
            _records(each, domain, f'{place}: "{side}"')
            for side, each in zip(SIDES, (data, neighbour), strict=True)
        )
        return cls.between(one, other, domain)

    def argument(self, side: int) -> Any:
        return self.domain.argument(self.records[side])

    def fingerprint(self) -> int:
        return hash(tuple(map(tuple, self.records)))

    def shown(self, side: int) -> str:
        """Equal records in a row are shown once, with their number."""
        words = []
        for record, equal in groupby(self.records[side]):
            cells = [f"{cell:.10g}" if isinstance(cell, float) else repr(cell) for cell in record]
            named = (f"{n}={cell}" for n, cell in zip(self.domain.names, cells, strict=True))
            text, times = f"({', '.join(named)})" if self.domain.names else cells[0], len([*equal])
            words += [f"{text} × {times:,}"] if times > 3 else [text] * times
        if len(words) > _MOST_SHOWN:
            words = [*words[:2], f"... ({len(self.records[side]):,} in all) ...", *words[-2:]]
        return f"[{', '.join(words)}]"

    def to_json(self) -> dict[str, Any]:
        def stored(record: Record) -> Any:
            cells = [_NOT_FINITE.get(repr(cell), cell) for cell in record]
            names = self.domain.names
            return dict(zip(names, cells, strict=True)) if names else cells[0]

        return {side: [*map(stored, each)] for side, each in zip(SIDES, self.records, strict=True)}


def _records(listed: Any, domain: Domain, place: str) -> list[Record]:
    if hasattr(listed, "columns"):
        listed = listed.to_dict("records")
    if not isinstance(listed := getattr(listed, "tolist", lambda: listed)(), list | tuple):
        raise InputError(f"{place} is not a list; give a list of records")
    records = []
    for index, row in enumerate(listed):
        if domain.names and not (isinstance(row, Mapping) and set(row) == set(domain.names)):
            raise InputError(
                f"{place}[{index}] is {row!r:.60}; give an object with the keys {[*domain.names]}"
            )
        cells = [row[name] for name in domain.names] or [row]
        checked = (
            _cell(cell, column, domain.dirty, f"{place}[{index}]")
            for cell, column in zip(cells, domain.columns, strict=True)
        )
        records.append(tuple(checked))
    return records


def _cell(cell: Any, column: Column, dirty: bool, place: str) -> Cell:
    if isinstance(column, NumberRange):
        if isinstance(cell, str) and cell in _NOT_FINITE.values():
            cell = float(cell)
        if not isinstance(cell, int | float) or (isinstance(cell, int) and abs(cell) > 1e300):
            raise InputError(f"{place} holds {cell!r:.40}; give a number")
        cell = int(cell) if column.integer and cell in column else cell
        cell = math.nan if cell != cell else cell if column.integer else float(cell)
    elif not isinstance(cell, str | int | float | None):
        raise InputError(f"{place} holds {cell!r:.40}; give a label")
    if not dirty and cell not in column:
        raise InputError(
            f"{place} holds {cell!r:.40}, not {column.words()}; mend it or add --dirty"
        )
    return cell  # type: ignore[no-any-return]
