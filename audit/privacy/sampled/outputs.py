"""What the distinguisher sees of a batch of outputs: named columns of finite numbers."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.limits import Limit

HUGE = 1e300
"""Stands for infinity, and for anything larger than itself."""
MISSING = -1e308
"""Stands for NaN, which can then be compared, sorted and stored like any other value."""
SUMMARIES = (
    "the sum",
    "the largest entry",
    "the smallest entry",
    "the number of NaNs",
    "the entries' total distance from their mean",
)
"""Columns that follow an output's own. Witnesses name them by position, so add only at the end."""
_LONGEST_FACT = 120
OUTPUT_ENTRIES = Limit("entries in one output", 10**4, "return a part or a summary of it")


@dataclass(frozen=True)
class Outputs:
    entries: Floats
    """A row for each entry of the output, and a column for each run."""
    summarised: range | None = None
    """The rows that the summaries are of, if not all."""
    _summaries: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def width(self) -> int:
        return len(self.entries)

    @property
    def runs(self) -> int:
        return int(self.entries.shape[1])

    @property
    def columns(self) -> int:
        return self.width + (len(SUMMARIES) if len(self._numbers) > 1 else 0)

    def column(self, index: int) -> Floats:
        if index < self.width:
            return np.asarray(self.entries[index])
        if index not in self._summaries:
            self._summaries[index] = self._summary(index - self.width)
        return self._summaries[index]

    @cached_property
    def keys(self) -> NDArray[np.uint64]:
        """A hash of each run's whole output."""
        keys = np.zeros(self.runs, np.uint64)
        for bits in self.entries.view(np.uint64):
            keys ^= bits
            keys ^= keys >> 32
            keys *= 0x9E3779B97F4A7C15
            keys ^= keys >> 29
        return keys

    @property
    def _numbers(self) -> Floats:
        rows = self.summarised
        return self.entries if rows is None else self.entries[rows.start : rows.stop]

    def _summary(self, index: int) -> Floats:
        entries = self._numbers
        if index == 1:
            return np.asarray(entries.max(axis=0))
        present = entries != MISSING
        if index == 0:
            return np.asarray((entries * present).sum(axis=0))
        if index == 2:
            return np.asarray(np.where(present, entries, HUGE).min(axis=0))
        if index == 3:
            return np.asarray(len(entries) - present.sum(axis=0), dtype=np.float64)
        mean = self.column(self.width) / present.sum(axis=0).clip(1)
        return np.asarray(np.abs(np.where(present, entries, mean) - mean).sum(axis=0))


@dataclass(frozen=True)
class ObserverView:
    """The part of an output that an observer has."""

    shape: tuple[int, ...]
    hidden_row: int | None = None
    """Under joint privacy, the changed row. Its entry is seen as a constant."""
    float_bits: bool = False
    """Whether each entry is followed by the place of its last binary digit."""
    names: tuple[str, ...] = ()
    """Of the entries, if they have better ones than their indices."""
    facts: int = 0
    """The first so many entries are named by a sentence, and are 1 if it is true or else 0."""
    summarised: range | None = None

    @property
    def width(self) -> int:
        return math.prod(self.shape) * (2 if self.float_bits else 1)

    def require_usable(self, place: str) -> None:
        OUTPUT_ENTRIES.enforce(math.prod(self.shape), place)
        if self.width == 0:
            raise InputError(f"{place}: the output is an empty array; return NaN for no output")

    def see(self, raw: Floats) -> Outputs:
        entries = np.array(np.moveaxis(raw, 0, -1), order="C")
        if self.hidden_row is not None:
            entries[self.hidden_row] = 0
        entries = entries.reshape(-1, len(raw))
        np.fmax(entries.clip(-HUGE, HUGE, out=entries), MISSING, out=entries)
        if self.float_bits:
            return Outputs(np.concatenate([entries, _last_place(entries)]), self.summarised)
        entries += 0.0  # Turns −0.0 into 0.0.
        return Outputs(entries, self.summarised)

    def fact(self, column: int, true: bool) -> str:
        words = self.names[column]
        words = words if len(words) <= _LONGEST_FACT else f"{words[:_LONGEST_FACT]}..."
        return words if true else f"it is false that {words}"

    def name(self, column: int) -> str:
        if column >= self.width:
            with_places = self.float_bits and self.summarised is None
            over = " (over the entries and their last binary places)" if with_places else ""
            return SUMMARIES[column - self.width] + over
        is_place, entry = divmod(column, math.prod(self.shape))
        index = ", ".join(map(str, np.unravel_index(entry, self.shape))) if self.shape else ""
        name = self.names[entry] if self.names else f"output[{index}]" if index else "output"
        if entry < self.facts:
            name = f"(1 if {self.fact(entry, True)})"
        return f"the last binary place of {name}" if is_place else name


def _last_place(values: Floats) -> Floats:
    """The largest e for which each value is a whole multiple of 2^e."""
    fraction, exponent = np.frexp(values)
    digits = np.ldexp(fraction, 53).astype(np.int64)
    return np.asarray(exponent + np.frexp(digits & -digits)[1] - 54, dtype=np.float64)
