"""Places in an order, as people write them: 1st, Second choice, #3, 4 (worst)."""

import re

_WORDS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905
_ENDING = r"(?:st|nd|rd|th|er|e|ère|ème|º|ª|°|\.(?![0-9]))(?!\w)"
_ORDINAL = rf"\b(?:([0-9]{{1,6}}){_ENDING}|({'|'.join(_WORDS)})\b)"
_NOUN = r"(?:choice|preference|pref|rank|priority|pick)"
_LABELLED = rf"(?:\b{_NOUN}|#)[\s_#.-]*([0-9]{{1,6}})\b"
_EXPLAINED = r"([0-9]{1,6})\s*[-–=(:][^0-9]*$"
_RANK = re.compile(rf"{_ORDINAL}[^0-9]*$|{_LABELLED}[^0-9]*$|{_EXPLAINED}", re.IGNORECASE)
_CHOICE = re.compile(rf"{_ORDINAL}[\s-]*{_NOUN}\b", re.IGNORECASE)
_NUMBERED_CHOICE = re.compile(rf"\b{_NOUN}[\s#.-]*([0-9]{{1,6}})\b", re.IGNORECASE)


def rank_in(cell: str) -> int | None:
    """The rank that a cell spells out. A bare number is left to the reader of numbers."""
    return _place(_RANK.match(cell.strip()))


def choice_in(heading: str, *, surely: bool = False) -> int | None:
    """Which choice a column holds. `Choice 2` may also name a good, so `surely` leaves it out."""
    words = heading.replace("_", " ")
    return _place(_CHOICE.search(words) or (None if surely else _NUMBERED_CHOICE.search(words)))


def _place(found: re.Match[str] | None) -> int | None:
    if found is None:
        return None
    text = next(filter(None, found.groups())).casefold()
    return int(text) if text.isdigit() else _WORDS.index(text) + 1 if text in _WORDS else None
