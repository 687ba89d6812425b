"""Numbers as people write them in cells."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Self

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.files.names import quoted

_PLAIN = re.compile(r"[-+]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:e[-+]?[0-9]++)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*+(?!\1)([.,][0-9]+)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NO_ANSWER = re.compile(r"nan|n/?a|<na>|null|none|[-–—?.]+", re.IGNORECASE)
_NO_VALUE = re.compile(
    rf"{_NO_ANSWER.pattern}|[-+]?(nan|inf|infinity|∞)|#(n/a|[a-z/0]+[!?])", re.IGNORECASE
)
_MOMENT = re.compile(
    r"[0-9]{1,4}([-/.]) ?[0-9]{1,2}\1 ?[0-9]{1,4}\.?(?:[ T,].*[0-9][:.][0-9]{2}.*)?"
)
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+")
_TRUTHS = {"true": "1", "false": "0"}


class StoredNumber(str):
    """A workbook's numeric cell, whose point is a decimal point whatever the locale."""

    __slots__ = ()


class CellError(ValueError):
    """A cell is not a number. The message has the fault, but no place."""

    remedy: str | None = None
    """Set where it does not depend on the table."""


@dataclass(frozen=True)
class Notation:
    """How to read 1,234 and 1.234. Every other number can be read in only one way."""

    decimal: Literal["point", "comma", "either"] | None
    """With `either`, neither mark groups thousands. With None, such numbers are refused."""

    @classmethod
    def shown_by(cls, cells: Iterable[str], default: Literal["point"] | None) -> Self:
        """The notation of those among `cells` that can be read in only one way."""
        clear = "".join(
            cell
            for cell in cells
            if _PLAIN.fullmatch(cell)
            and not (_TWO_WAYS.fullmatch(cell) or isinstance(cell, StoredNumber))
        )
        if ("." in clear) == ("," in clear):
            return cls(None if "." in clear else default)
        return cls("point" if "." in clear else "comma")

    def number(self, cell: str) -> float:
        """The finite number in `cell`, or NaN if it is blank."""
        if isinstance(cell, StoredNumber):
            return float(cell)
        text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
        text = _TRUTHS.get(text, text)
        if not text:
            return math.nan
        if _TWO_WAYS.fullmatch(text):
            if self.decimal is None:
                error = CellError(f"{quoted(text)} may have decimals or thousands")
                error.remedy = "give --decimal point or --decimal comma"
                raise error
            if self.decimal == ("comma" if "." in text else "point"):
                text = text[:-4] + text[-3:]
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if not _PLAIN.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
            raise CellError(f"{quoted(cell.strip())} is not a finite number")
        return value

    def plain_numbers(self, cells: list[str]) -> Floats | None:
        """`number` of each cell, if `float` alone gives the same."""
        joined = "".join(cells)
        if self.decimal in ("point", "either") and not any(odd in joined for odd in "nN_"):
            plain = cells
            if self.decimal == "either" and "," in joined:
                plain = [cell.replace(",", ".") for cell in cells]
            try:
                values = np.array([cell or "nan" for cell in plain], dtype=np.float64)
                if not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        return None


@lru_cache(maxsize=4096)
def as_number(cell: str) -> float | None:
    """A first reading of `cell`, for telling a table's layout."""
    try:
        value = Notation("either").number(cell)
    except CellError:
        return None
    return None if math.isnan(value) else value


def is_number(cell: str) -> bool:
    return as_number(cell) is not None


def is_word(cell: str) -> bool:
    """Whether `cell` could be a name: not blank, a number, or a stand-in for one such as n/a."""
    return bool(cell) and not is_number(cell) and not _NO_VALUE.fullmatch(cell)


def is_no_answer(cell: str) -> bool:
    """Whether `cell` is a usual stand-in for a blank, such as n/a or a dash."""
    return bool(_NO_ANSWER.fullmatch(cell))


def are_moments(cells: list[str]) -> bool:
    """Whether all that are filled are dates, with or without a time."""
    return any(cells) and all(map(_MOMENT.fullmatch, filter(None, cells)))


def are_emails(cells: list[str]) -> bool:
    return any(cells) and all(map(_EMAIL.fullmatch, filter(None, cells)))


def mostly_words(cells: Iterable[str]) -> bool:
    words = [is_word(cell) for cell in cells if cell]
    return 2 * sum(words) > len(words)


def distinct_wholes(cells: Iterable[str]) -> list[int]:
    """The numbers in `cells` if all are whole and differ, as ids do; otherwise nothing."""
    numbers = [as_number(cell) for cell in cells]
    wholes = [int(number) for number in numbers if number is not None and number.is_integer()]
    return wholes if len(set(wholes)) == len(numbers) else []


def count_up(numbers: list[int]) -> bool:
    """Whether there are at least two `numbers`, each one more than the last."""
    return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
