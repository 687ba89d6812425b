"""What a record can be: one bounded number, or a row of numeric and categorical columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, cast

import numpy as np

from privmatch.audit.witnesses.file import read_object
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.limits import Limit

Cell = float | int | str | None
Record = tuple[Cell, ...]

EXAMPLE = '{"age": {"min": 0, "max": 100}, "city": ["a", "b"]}'
_COLUMNS = Limit("columns", 200, "list only those that the function reads")
_MOST_WHOLE = 128
"""In a range no wider than this, every whole number is tried."""
_LARGEST, _LARGEST_WHOLE = 1e150, 2**53


@dataclass(frozen=True)
class NumberRange:
    low: float
    high: float
    integer: bool = False

    @classmethod
    def of(cls, low: Any, high: Any, integer: bool, place: str) -> "NumberRange":
        largest = _LARGEST_WHOLE if integer else _LARGEST
        for end in (low, high):
            if isinstance(end, bool) or not (
                isinstance(end, Real) and -largest <= cast(float, end) <= largest
            ):
                raise InputError(
                    f"{place}: {end!r:.40} is not a bound; "
                    f"give a finite number within ±{largest:.0e}"
                )
            if integer and end != int(end):  # type: ignore[call-overload]
                raise InputError(f'{place}: {end} is a fraction; round it, or drop "integer"')
        if not low < high:
            raise InputError(f"{place}: {low} is not below {high}; give the lower bound first")
        return cls(float(low), float(high), integer)

    def at(self, share: float) -> Cell:
        """The value that lies this `share` of the way up, without needless digits."""
        width = self.high - self.low
        value = round(self.low + share * width, 3 - math.floor(math.log10(width)))
        return self._cell(self.high if share == 1 else self.low if share == 0 else value)

    def landmarks(self) -> list[Cell]:
        """The ends, and then the values between them at which code tends to change course."""
        inner = [
            self.at(0.5),
            *map(self._cell, (0, 1, -1)),
            *map(self.at, (0.25, 0.75, 0.01, 0.99)),
        ]
        whole = range(math.ceil(self.low), math.floor(self.high) + 1)
        inner += map(self._cell, whole if self.high - self.low <= _MOST_WHOLE else ())
        return list(dict.fromkeys([self.at(0), self.at(1), *inner]))

    def outside(self) -> list[Cell]:
        width = self.high - self.low
        beyond = [
            end + sign * times * width
            for times in (1e3, 1, 1e9)
            for end, sign in ((self.high, 1), (self.low, -1))
        ]
        if self.integer:
            beyond = [int(value) for value in beyond if abs(value) < 2**62]
        return [*beyond[:1], math.nan, *beyond[1:2], math.inf, -math.inf, *beyond[2:]]

    def __contains__(self, cell: object) -> bool:
        inside = isinstance(cell, int | float) and self.low <= cell <= self.high
        return inside and not (self.integer and cell != int(cell))  # type: ignore[call-overload]

    def dtype(self, dirty: bool) -> type:
        return int if self.integer and not dirty else float

    def words(self) -> str:
        return f"a {'whole ' * self.integer}number from {self.low:.10g} to {self.high:.10g}"

    def to_json(self) -> Any:
        return {"min": self.low, "max": self.high} | ({"integer": True} if self.integer else {})

    def _cell(self, value: float) -> Cell:
        value = min(max(value, self.low), self.high)
        return round(value) if self.integer else float(value)


@dataclass(frozen=True)
class Categories:
    labels: tuple[Cell, ...]

    @classmethod
    def of(cls, listed: Sequence[Any], place: str) -> "Categories":
        labels = [each.item() if isinstance(each, np.generic) else each for each in listed]
        for label in labels:
            if not isinstance(label, str | int | float | None) or label in (math.inf, -math.inf):
                raise InputError(f"{place}: {label!r:.40} is not a label; give text or a number")
            if label != label:
                raise InputError(f"{place}: NaN is not a label; write null for a missing value")
        if not labels:
            raise InputError(f"{place} lists no label; give every label that it can hold")
        return cls(tuple(dict.fromkeys(labels)))

    def at(self, share: float) -> Cell:
        return self.labels[min(int(share * len(self.labels)), len(self.labels) - 1)]

    def landmarks(self) -> list[Cell]:
        return list(dict.fromkeys([self.labels[0], self.labels[-1], *self.labels]))

    def outside(self) -> list[Cell]:
        numbers = [label for label in self.labels if isinstance(label, int | float)]
        unlisted: Cell = max(numbers) + 1 if len(numbers) == len(self.labels) else "unlisted"
        while unlisted in self.labels:
            unlisted = f"{unlisted}?"
        return [unlisted, *([None] if None not in self.labels else [])]

    def __contains__(self, cell: object) -> bool:
        return cell in self.labels

    def dtype(self, dirty: bool) -> type:
        kind, *others = {type(label) for label in self.labels}
        is_huge = kind is int and any(abs(cast(int, each)) >= 2**63 for each in self.labels)
        return object if others or dirty or is_huge or None in self.labels else kind

    def words(self) -> str:
        more = f" and {len(self.labels) - 4:,} more" if len(self.labels) > 4 else ""
        return f"one of the labels {', '.join(map(repr, self.labels[:4]))}{more}"

    def to_json(self) -> Any:
        return list(self.labels)


Column = NumberRange | Categories


@dataclass(frozen=True)
class Domain:
    columns: tuple[Column, ...]
    names: tuple[str, ...] = ()
    """Empty if a record is a bare number."""
    dirty: bool = False
    """Whether a record may also lie outside its columns."""

    @classmethod
    def of(cls, bounds: Any, columns: Any, dirty: bool) -> "Domain":
        if (bounds is None) == (columns is None):
            raise InputError("say what a record is with either --bounds LO:HI or --columns FILE")
        if bounds is not None:
            if isinstance(bounds, str | Mapping) or np.shape(np.array(bounds, object)) != (2,):
                raise InputError(f"--bounds is {bounds!r:.60}; give two numbers, such as (0, 100)")
            low, high = bounds
            return cls((NumberRange.of(low, high, False, "--bounds"),), (), dirty)
        place = "--columns"
        if isinstance(columns, str | Path):
            place, columns = str(columns), read_object(Path(columns), f"write {EXAMPLE}")
        if not (isinstance(columns, Mapping) and columns and all(type(n) is str for n in columns)):
            raise InputError(f"{place} does not name the columns; write {EXAMPLE}")
        _COLUMNS.enforce(len(columns), place)
        stated = [_column(each, f"{place}, column {name!r}") for name, each in columns.items()]
        return cls(tuple(stated), tuple(columns), dirty)

    def argument(self, records: Sequence[Record]) -> Any:
        """The data set as the function gets it.

        A categorical column holds plain labels. Pandas' own categorical type would list every
        label in a `groupby`, and so hide keys that follow the data.
        """
        if not self.names:
            return np.array([record[0] for record in records], dtype=np.float64)
        try:
            import pandas
        except ImportError:
            raise InputError("--columns needs pandas; pip install pandas") from None
        # The types follow the domain, so that one record cannot change how the others look.
        return pandas.DataFrame(
            {
                name: pandas.Series([each[at] for each in records], dtype=column.dtype(self.dirty))
                for at, (name, column) in enumerate(zip(self.names, self.columns, strict=True))
            }
        )

    def words(self) -> str:
        listed = [f"{n!r} ({c.words()})" for n, c in zip(self.names, self.columns, strict=False)]
        more = f" and {len(listed) - 6} more columns" if len(listed) > 6 else ""
        inside = f"a row of {', '.join(listed[:6])}{more}" if listed else self.columns[0].words()
        return inside + ", or else outside that, NaN and infinities included" * self.dirty

    def to_json(self) -> dict[str, Any]:
        """The arguments of `of`."""
        stated = [column.to_json() for column in self.columns]
        columns = dict(zip(self.names, stated, strict=True)) if self.names else None
        bounds = None if self.names else list(stated[0].values())
        return {"bounds": bounds, "columns": columns, "dirty": self.dirty}


def _column(stated: Any, place: str) -> Column:
    if isinstance(stated, list | range):
        return Categories.of(stated, place)
    if isinstance(stated, Mapping) and set(stated) - {"integer"} == {"min", "max"}:
        if not isinstance(integer := stated.get("integer", False), bool):
            raise InputError(f'{place}: "integer" is {integer!r:.40}; write true or false')
        return NumberRange.of(stated["min"], stated["max"], integer, place)
    raise InputError(
        f'{place} is {stated!r:.60}; give {{"min": LO, "max": HI}} or a list of its labels'
    )
