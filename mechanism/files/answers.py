"""From what a bidder answered to what it is worth. The rule is public, and the same for everyone.

A cell first becomes a *raw* number in the file's own terms: a rating, a cost or a rank. NaN stands
for no answer, and `CONFLICT` for a pair that must never be assigned.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import good_key, quoted
from privmatch.mechanism.files.ordinals import rank_in
from privmatch.mechanism.files.scale import Scale, first_outside, rescale, show_scale
from privmatch.mechanism.files.tables.cells import CellError, Notation, as_number, is_no_answer

CONFLICT = -math.inf
_MEANINGS = {"blank": math.nan, "conflict": CONFLICT}
_WORD = re.compile(r"(.+?)=\s*([-+0-9.eE]+|blank|conflict)\s*(?:,|$)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class AnswerRule:
    scale: Scale = (0, 1)
    """From the worst value to the best. With `ranks` it is not used."""
    ranks: bool = False
    """Rank r of k goods is worth 1 − (r − 1)/k."""
    words: dict[str, float | str] = field(default_factory=dict)
    blank: float | None = None
    """The raw number that no answer stands for. By default it is worth 0."""

    def __post_init__(self) -> None:
        low, high = (1, math.inf) if self.ranks else sorted(self.scale)
        stated = {f"--words gives {quoted(word)}": each for word, each in self.words.items()}
        for option, raw in (stated | {"--blank is": self.blank}).items():
            if raw is None or raw in _MEANINGS:
                continue
            if isinstance(raw, str) or not (low <= raw <= high and math.isfinite(raw)):
                scale = f"in the scale {show_scale(self.scale)}, or change --scale"
                raise InputError(
                    f"{option} {raw!r}; give a number {'from 1 up' if self.ranks else scale}"
                )
        if len(self._raw_of_word) < len(self.words):
            raise InputError("--words gives one word twice, in any letter case; keep one")

    @cached_property
    def _raw_of_word(self) -> dict[str | float, float]:
        """A word that is a number, such as -99, is found by that number."""
        return {
            _key(word): _MEANINGS[raw] if isinstance(raw, str) else raw
            for word, raw in self.words.items()
        }

    @property
    def remaps_numbers(self) -> bool:
        return any(isinstance(key, float) for key in self._raw_of_word)

    def is_worded(self, cell: str) -> bool:
        """Whether `cell` is an answer in words."""
        return good_key(cell) in self._raw_of_word or (self.ranks and rank_in(cell) is not None)

    def raw(self, cell: str, notation: Notation) -> float:
        """Raises `CellError` for a cell that is no answer."""
        try:
            number = notation.number(cell)
        except CellError:
            key = good_key(cell)
            if key in self._raw_of_word:
                return self._raw_of_word[key]
            if key == "conflict":
                return CONFLICT
            if cell.strip() == "NA" or (self.blank is not None and is_no_answer(cell.strip())):
                return math.nan  # R writes NA for a blank.
            if self.ranks and (rank := rank_in(cell)) is not None:
                return rank
            raise
        return self._raw_of_word.get(number, number)

    def worth_of_blank(self, goods: int) -> float:
        return float(self.worth(np.array([math.nan]), goods, lambda _: "--blank")[0])

    def worth(self, raw: Floats, goods: int, place: Callable[..., str]) -> Floats:
        """The values in [0, 1], written over `raw`. `place` names an entry by its indices."""
        gaps = not math.isfinite(raw.sum())
        worthless = np.isneginf(raw) if gaps else np.zeros(0, dtype=bool)
        if gaps:
            if self.blank is None:
                worthless |= np.isnan(raw)
            else:
                raw[np.isnan(raw)] = self.blank
            raw[worthless] = 1 if self.ranks else self.scale[0]
        if not self.ranks:
            return rescale(raw, self.scale, place, reuse=True)
        if index := first_outside(raw, 1, goods):
            raise InputError(
                f"{place(*index)}: {raw[index]:g} is not a rank from 1 to {goods:,}, the number of "
                f"goods; if it stands for no answer, give --words={raw[index]:g}=blank, and "
                "if a good was left out, list it with a capacity of 0"
            )
        raw[...] = 1 - (raw - 1) / goods
        if gaps:
            raw[worthless] = 0
        return raw

    @property
    def notes(self) -> list[str]:
        notes = ["ranks with 1 the best" if self.ranks else f"scale {show_scale(self.scale)}"]
        if self.words:
            shown = (f"{quoted(word)} = {_shown(raw)}" for word, raw in self.words.items())
            notes.append(f"words ({', '.join(shown)})")
        return notes if self.blank is None else [*notes, f"no answer = {self.blank:g}"]


def parse_words(given: str | Mapping[str, float | str] | None) -> dict[str, float | str]:
    """The meanings in ``Yes=1,Maybe=0.5,COI=conflict``. A word may hold commas."""
    if not isinstance(given, str):
        return {str(word): _meaning(raw) for word, raw in (given or {}).items()}
    words: dict[str, float | str] = {}
    at = 0
    while at < len(given.rstrip()) or not words:
        entry = _WORD.match(given, at)
        if entry is None or not entry[1].strip() or re.search("=[^,]*,", entry[1]):
            raise InputError(
                f"--words has {quoted(given[at:])}; give WORD=NUMBER, WORD=blank or WORD=conflict, "
                "separated by commas, such as Yes=1,Maybe=0.5,No=0"
            )
        if entry[1].strip() in words:
            raise InputError(f"--words gives {quoted(entry[1].strip())} twice; keep one")
        words[entry[1].strip()], at = _meaning(entry[2]), entry.end()
    return words


def _meaning(raw: float | str) -> float | str:
    try:
        return float(raw)
    except ValueError:
        return str(raw).lower()


def _key(word: str) -> str | float:
    number = as_number(word)
    return good_key(word) if number is None else number


def _shown(raw: float | str) -> str:
    return raw if isinstance(raw, str) else f"{raw:g}"
