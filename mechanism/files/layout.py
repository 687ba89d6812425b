"""The options that settle how a file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Literal

from privmatch.mechanism.errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}


@dataclass(frozen=True)
class Layout:
    """What the user has said about a market file. None leaves the matter to detection.

    Each field is the command line's option of that name. A column is given by its heading or its
    number from 1, and several by a pattern with ``*``. `encoding` and `decimal` also hold for the
    supply file.
    """

    form: Literal["wide", "long", "choices"] | None = None
    header: bool | None = None
    id_column: bool | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    delimiter: str | None = None
    """One character, or its name in `DELIMITERS`."""
    sheet: str | None = None
    ranks: bool | None = None
    words: str | Mapping[str, float | str] | None = None
    """What each word stands for: a number in the file's scale, "blank" or "conflict"."""
    blank: float | None = None
    bidder_column: Sequence[str] | None = None
    good_column: str | None = None
    value_column: Sequence[str] | None = None
    conflict_column: str | None = None
    ignore_column: Sequence[str] | None = None
    ignore_row: Sequence[int] | None = None
    """By line, or by row of the sheet."""
    header_row: int | None = None
    """Its line, above which all is skipped; or 0 for no header and no titles."""
    transpose: bool | None = None
    supply_good_column: str | None = None
    capacity_column: str | None = None

    def __post_init__(self) -> None:
        for name in ("bidder_column", "value_column", "ignore_column", "ignore_row"):
            given = getattr(self, name)
            several = (given,) if isinstance(given, str | int) else tuple(given or ())
            object.__setattr__(self, name, several or None)
        if self.form not in (None, "wide", "long", "choices"):
            raise InputError(f"--form is {self.form!r}; choose wide, long or choices")
        if self.header_row is not None and self.header == (self.header_row == 0):
            raise InputError("--header-row already says whether there is a header; give it alone")
        if self.bidder_column and self.id_column is False:
            raise InputError("--bidder-column names an id column; drop --no-id-column")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is {self.decimal!r}; choose point or comma")
        mark = self.separator
        if mark is not None and (len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0'):
            raise InputError(
                f"--delimiter is {self.delimiter!r}; give one punctuation mark other than a quote, "
                f"or one of {', '.join(DELIMITERS)}"
            )

    @property
    def separator(self) -> str | None:
        """The character that `delimiter` stands for."""
        if self.delimiter is None:
            return None
        return DELIMITERS.get(self.delimiter, self.delimiter.replace("\\t", "\t"))

    def refuse_other_than(self, *usable: str, source: str, kind: str) -> None:
        """An option that would be ignored is an error. Saying no to one changes nothing."""
        for field in fields(self):
            given = getattr(self, field.name)
            if field.name not in usable and given is not None and given is not False:
                raise InputError(f"{source}: this is {kind}; drop --{field.name.replace('_', '-')}")
