"""The options that settle how a file is read."""

from dataclasses import dataclass
from typing import Literal

from privmatch.mechanism.errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}


@dataclass(frozen=True)
class Layout:
    """What the user has said about a market file. None leaves the matter to detection.

    `encoding` and `decimal` also hold for the supply file.
    """

    form: Literal["wide", "long"] | None = None
    header: bool | None = None
    id_column: bool | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    delimiter: str | None = None
    """One character, or its name in `DELIMITERS`."""
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.form not in (None, "wide", "long"):
            raise InputError(f"--form is {self.form!r}; choose wide or long")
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
