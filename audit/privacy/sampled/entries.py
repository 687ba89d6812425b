"""Take any output apart into named numbers and facts.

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

_NUMBER_IN_TEXT = re.compile(
    r"-?(?P<whole>[0-9]{1,15})(?:\.(?P<decimals>[0-9]+))?(?:[eE][-+]?[0-9]+)?"
)
_MOST_DECIMALS = 6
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
        elif value is None or type(value).__name__ in ("NAType", "NaTType"):
            self.numbers[name] = np.nan  # NumPy and pandas turn one into the other by the batch.
        elif isinstance(value, Enum):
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
            if value.ndim == 1 and value.name is not None and depth == 0:
                self.facts.append(f"{name} has the name {_label(value.name)}")
            items = value.items() if value.ndim == 2 else zip(value.index, value, strict=True)
            self._add_items(name, items, depth)
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            names = [each.name for each in dataclasses.fields(value)]
            self._add_items(name, [(each, getattr(value, each)) for each in names], depth)
        elif isinstance(value, Set):
            self.facts += sorted(f"{name} holds {_label(member)}" for member in value)
            self.facts.append(f"{name} has {len(value)} members")
            self._add_labels(f"member {{}} of {name}", sorted(value, key=_place_in_set))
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
        elif type(value).__module__.startswith("pandas"):  # An interval, or a period.
            self._add_text(name, str(value))
        else:
            raise TypeError(f"a {type(value).__name__} as {name}, which cannot be read")

    def _add_items(self, name: str, items: Iterable[tuple[Any, Any]], depth: int) -> None:
        keys, labels, seen = [], [], Counter[str]()
        for key, value in items:
            seen[label := _label(key)] += 1
            label = label if seen[label] == 1 else f"{label} (no. {seen[label]})"
            self.facts.append(f"{name} has the key {label}")
            self._add(f"{name}[{label}]", value, depth + 1)
            keys.append(key)
            labels.append(label)
        self.facts.append(f"{name} has its keys in the order [{', '.join(labels)}]")
        self._add_labels(f"key {{}} of {name}", keys)

    def _add_labels(self, name: str, labels: Sequence[Any]) -> None:
        """A key can hold a noisy number too. Its name has {} for the key's position."""
        for position, label in enumerate(labels):
            if not (isinstance(label, int) and label == position):
                self._add_numbers_in(name.replace("{}", str(position), 1), str(label))

    def _add_text(self, name: str, text: str) -> None:
        """Numbers in text are read as numbers, since noise seldom gives the same text twice."""
        form = _NUMBER_IN_TEXT.sub(_form_of_number, text)
        self.facts.append(
            f"{name} is {text!r}" if form == text else f"{name} has the form {form!r}"
        )
        self._add_numbers_in(name, text)

    def _add_numbers_in(self, name: str, text: str) -> None:
        for index, number in enumerate(_NUMBER_IN_TEXT.finditer(text), 1):
            self.numbers[f"number {index} in {name}"] = float(number[0])


def _form_of_number(number: re.Match[str]) -> str:
    """Padding and a few decimals are a choice of format. Many decimals are just a float's own."""
    decimals = len(number["decimals"] or "")
    padded = len(number["whole"]) > 1 and number["whole"][0] == "0"
    return "0" * padded + "#" + ("." + "#" * decimals if 0 < decimals <= _MOST_DECIMALS else "")


def _place_in_set(member: Any) -> tuple[float, str]:
    first = _NUMBER_IN_TEXT.search(text := str(member))
    return float(first[0]) if first else 0.0, text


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
