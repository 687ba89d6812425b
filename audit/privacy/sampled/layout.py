"""Give outputs of any structure the same columns, so that scorers can read them.

The columns are listed from a few runs on a pair. Whatever turns up later, and is not listed, is
summed up in three last columns. Any such list is sound: it only decides what the observer keeps.
"""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from privmatch.audit.privacy.sampled.entries import Entries
from privmatch.audit.privacy.sampled.outputs import HUGE, ObserverView
from privmatch.mechanism.arrays import Floats

_UNLISTED = (
    "the number of keys, lengths and texts that the first runs never gave",
    "a checksum of the keys, lengths and texts that the first runs never gave",
    "the sum of the entries that the first runs never gave",
)
_MOST_FACTS, _MOST_NUMBERS = 256, 9_000
_MOST_SEEN_ONCE = 16
"""A key that holds noise never comes again, and would only add empty columns."""


@dataclass(frozen=True)
class OutputLayout:
    facts: tuple[str, ...] = ()
    """Each has a column of 1 where it is true, and 0 elsewhere."""
    numbers: tuple[str, ...] = ()
    """Each has a column, with NaN where the output lacks it."""

    @classmethod
    def of(cls, data: Sequence[Entries], neighbour: Sequence[Entries]) -> "OutputLayout":
        """The facts that tell the inputs apart best come first, and then the commonest."""
        on_data, on_neighbour = (
            Counter(fact for entries in side for fact in entries.facts)
            for side in (data, neighbour)
        )
        both = on_data + on_neighbour
        facts = sorted(both, key=lambda f: (-abs(on_data[f] - on_neighbour[f]), -both[f], len(f)))
        numbers = Counter(name for entries in (*data, *neighbour) for name in entries.numbers)
        names = [name for name, _ in numbers.most_common()]
        if len(data) + len(neighbour) > 2:
            facts, names = _mostly_repeated(facts, both), _mostly_repeated(names, numbers)
        return cls(tuple(facts[:_MOST_FACTS]), tuple(names[:_MOST_NUMBERS]))

    @property
    def width(self) -> int:
        return len(self.facts) + len(self.numbers) + len(_UNLISTED)

    def view(self, float_bits: bool) -> ObserverView:
        names = (*self.facts, *self.numbers, *_UNLISTED)
        numbers = range(len(self.facts), self.width - len(_UNLISTED))
        return ObserverView((self.width,), None, float_bits, names, len(self.facts), numbers)

    def blank(self, runs: int) -> Floats:
        rows = np.zeros((runs, self.width))
        rows[:, len(self.facts) : -len(_UNLISTED)] = np.nan
        return rows

    def fill(self, columns: Floats, entries: Entries) -> None:
        """`columns` is one blank row; or several, transposed, if each number is as many."""
        facts, numbers = self._columns
        for fact in entries.facts:
            if fact in facts:
                columns[facts[fact]] = 1
            else:
                columns[-3] += 1
                columns[-2] += zlib.crc32(fact.encode(errors="replace")) / 2**32
        for name, value in entries.numbers.items():
            if name in numbers:
                columns[numbers[name]] = value
            else:
                columns[-1] += np.clip(value, -HUGE, HUGE)

    @cached_property
    def _columns(self) -> tuple[dict[str, int], dict[str, int]]:
        facts = {fact: at for at, fact in enumerate(self.facts)}
        return facts, {name: at for at, name in enumerate(self.numbers, len(self.facts))}


def _mostly_repeated(names: list[str], times: Counter[str]) -> list[str]:
    dropped = set([name for name in names if times[name] == 1][_MOST_SEEN_ONCE:])
    return [name for name in names if name not in dropped]
