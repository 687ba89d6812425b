"""Take any output apart into named numbers and facts, losing nothing that an observer could read.

A fact is a sentence such as "output has the key 'a'". Keys, lengths, order and text are all facts,
so a shape that follows the data is an event like any other.
"""

import dataclasses
import datetime
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from numbers import Complex, Real
from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.outputs import HUGE, OUTPUT_ENTRIES
from privmatch.mechanism.errors import InputError

_NUMBER_IN_TEXT = re.compile(r"(-?[0-9]{1,15}(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)")
_DEEPEST = 40


@dataclass
class Entries:
    numbers: dict[str, Any] = field(default_factory=dict)
    facts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, output: Any, function: str) -> "Entries":
        entries = cls()
        try:
            entries._add("output", output, 0)
        except TypeError as error:
            raise InputError(
                f"{function} returned {error}; return the numbers, text, lists, dicts or tables "
                "that it would publish"
            ) from None
        OUTPUT_ENTRIES.enforce(len(entries.numbers), function)
        return entries

    def _add(self, name: str, value: Any, depth: int) -> None:
        if type(value) is float:
            self.numbers[name] = value
        elif depth > _DEEPEST:
            raise TypeError("something nested without end")
        elif isinstance(value, np.generic | np.ndarray):
            self._add(name, _in_python(value), depth + 1)
        elif value is None or isinstance(value, Enum) or type(value).__name__ == "NAType":
            self.facts.append(f"{name} is {value}")
        elif isinstance(value, Real | Decimal):
            self.numbers[name] = float(value if value != value else min(max(value, -HUGE), HUGE))
        elif isinstance(value, Complex):
            self._add_items(name, [("real", value.real), ("imag", value.imag)], depth)
        elif isinstance(value, str | bytes | datetime.date | datetime.time | datetime.timedelta):
            self._add_text(name, str(value))
        elif isinstance(value, Mapping):
            self._add_items(name, value.items(), depth)
        elif is_pandas(value):
            items = value.items() if value.ndim == 2 else zip(value.index, value, strict=True)
            self._add_items(name, items, depth)
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            names = [each.name for each in dataclasses.fields(value)]
            self._add_items(name, [(each, getattr(value, each)) for each in names], depth)
        elif isinstance(value, Set):
            self.facts += sorted(f"{name} holds {_label(member)}" for member in value)
            self.facts.append(f"{name} has {len(value)} members")
        elif isinstance(value, Sequence | Iterator):
            length = 0
            for length, each in enumerate(value, 1):
                OUTPUT_ENTRIES.enforce(length, name)
                self._add(f"{name}[{length - 1}]", each, depth + 1)
            self.facts.append(f"{name} has length {length}")
        elif hasattr(value, "columns") and hasattr(value, "__getitem__"):  # Polars, or Arrow.
            names = getattr(value, "column_names", value.columns)
            self._add_items(name, [(each, np.asarray(value[each])) for each in names], depth)
        elif hasattr(value, "__array__"):
            self._add(name, np.asarray(value), depth + 1)
        elif hasattr(value, "left") and hasattr(value, "right"):  # A bin of `pandas.cut`.
            self._add_text(name, str(value))
        else:
            raise TypeError(f"a {type(value).__name__} as {name}, which cannot be read")

    def _add_items(self, name: str, items: Iterable[tuple[Any, Any]], depth: int) -> None:
        keys, seen = [], Counter[str]()
        for key, value in items:
            seen[label := _label(key)] += 1
            keys.append(label := label if seen[label] == 1 else f"{label} (no. {seen[label]})")
            self.facts.append(f"{name} has the key {label}")
            self._add(f"{name}[{label}]", value, depth + 1)
        self.facts.append(f"{name} has its keys in the order [{', '.join(keys)}]")

    def _add_text(self, name: str, text: str) -> None:
        """Numbers in text are read as numbers, since noise seldom gives the same text twice."""
        parts = _NUMBER_IN_TEXT.split(text)
        if len(parts) == 1:
            self.facts.append(f"{name} is {text!r}")
            return
        self.facts.append(f"{name} has the form {'#'.join(parts[::2])!r}")
        for index, number in enumerate(parts[1::2], 1):
            self.numbers[f"number {index} in {name}"] = float(number)


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


def _in_python(value: Any) -> Any:
    """A masked entry becomes None."""
    if value.dtype.kind in "mM":
        return value.astype(str).tolist()
    return (value.astype(np.float64) if value.dtype == np.longdouble else value).tolist()


def _label(key: Any) -> str:
    if isinstance(key, tuple):
        return f"({', '.join(map(_label, key))})"
    return repr(key.item() if isinstance(key, np.generic) else key)
