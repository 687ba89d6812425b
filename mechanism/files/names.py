"""Names of bidders and goods: how they are tidied, compared and shown in messages."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

_WHOLE = re.compile(r"([0-9]+)(?:[.,]0+)?(?:e\+0+)?")
_FORMULA = re.compile(r"\s*(?![+-]\d+(\.\d+)?\Z)[=+\-@]")
# Line breaks, a terminal's codes, and the marks that turn the direction of what follows them.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def tidy(name: str) -> str:
    """`name` on one line, without stray spaces, and with its accents composed."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(name.split())


def as_text(name: str) -> str:
    """`name` as it is written to a file: with control characters spelled out, as in ``\\x1b``,
    and after an apostrophe if a spreadsheet would run it as a formula."""
    name = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], name)
    return f"'{name}" if _FORMULA.match(name) else name


def bidder_key(name: str) -> str:
    """Equal for two spellings of one id, 7 and 7.0. Leading zeros tell ids apart, and so
    does letter case, except in an email address."""
    if "@" in name:
        return name.casefold()
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def bidder_keys(names: list[str]) -> list[str]:
    joined = "\n".join(names) + "\n"
    return list(map(bidder_key, names)) if "@" in joined or ".0\n" in joined else names


def good_key(name: str) -> str:
    """Equal for names that differ only in case, spaces or the spelling of a whole number."""
    key = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    whole = _WHOLE.fullmatch(key)
    return whole[1].lstrip("0") or "0" if whole else key


def natural_order(name: str) -> tuple[str, str]:
    """Sorts names without regard to case, and Room 2 before Room 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), good_key(name)), name


class GoodIndex:
    """Finds a good by its exact name, or else by the one name with the same `good_key`."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: good for good, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}
        for good, key in enumerate(map(good_key, names)):
            self._loose[key] = None if key in self._loose else good

    def find(self, name: str) -> int | None:
        return self._exact[name] if name in self._exact else self._loose.get(good_key(name))

    def __len__(self) -> int:
        return len(self._exact)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None


def names_in(cell: str, listed: GoodIndex) -> list[str]:
    """A cell is one good's name, or several with semicolons or else commas between."""
    names = [cell] if cell in listed else re.split(";" if ";" in cell else ",", cell)
    return list(filter(None, map(str.strip, names)))


def first_repeat(keys: Sequence[object]) -> tuple[int, int] | None:
    """The two positions of the first key that occurs again."""
    hashes = np.sort(np.fromiter(map(hash, keys), np.int64, len(keys)))  # Faster than a set.
    if np.any(hashes[1:] == hashes[:-1]):
        seen: dict[object, int] = {}
        for position, key in enumerate(keys):
            if seen.setdefault(key, position) != position:
                return seen[key], position
    return None


def quoted(text: str) -> str:
    """A user's text as it goes into a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(map(quoted, names[:5])) + more


def all_of(shown: Sequence[str]) -> str:
    """Every one of a list that a person would read through, and both ends of a longer one."""
    if len(shown) > 60:
        shown = [*shown[:5], f"{len(shown) - 10:,} more", *shown[-5:]]
    return ", ".join(shown)
