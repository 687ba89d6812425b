"""The options that settle how a file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Literal

from privmatch.mechanism.errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}


@dataclass(frozen=True)
class Layout:
    """What you state about a market file, so that `read_market` need not guess it.

    Each field is the command line's option of that name, and None leaves the matter to detection.
    Give a column by its heading or its number from 1, and several by a pattern with `*`. A field
    that takes a sequence also takes a single item.

    Attributes:
        form: `"wide"` for a row per bidder and a column per good, `"long"` for a row per bid, or
            `"choices"` for a row per bidder whose cells name goods, best first.
        header: Whether the first row holds headings.
        id_column: Whether the first column names the bidders.
        encoding: The text's encoding, such as `"cp1252"`. It also holds for the supply file.
        decimal: The decimal mark. It also holds for the supply file.
        delimiter: What separates the cells: one character, or `"tab"`, `"semicolon"`, `"pipe"`,
            `"comma"` or `"space"`.
        sheet: The name of the workbook's sheet to read.
        ranks: Whether the cells are ranks, with 1 the best.
        words: What each word in a cell stands for: a number in the file's scale, `"blank"` or
            `"conflict"`. Give a mapping, or text such as `"Yes=1,Maybe=0.5,No=0"`.
        blank: The number or rank that an empty cell stands for. By default it is worth 0.
        bidder_column: The column with the bidder's id, or several to join, such as first and last
            name.
        good_column: The column that names the good, in a long or a transposed table.
        value_column: The columns with the answers. All other columns are then skipped.
        conflict_column: The column that marks a bidder and a good that must never be paired.
        ignore_column: The columns to skip.
        ignore_row: The rows to skip, by line of the file or by row of the sheet.
        header_row: The header's line, above which all is skipped; or 0 for no header and no titles.
        transpose: Whether the bidders and the goods have changed places.
        supply_good_column: The column of the supply file that names the goods.
        capacity_column: The column of the supply file that gives the copies of each.

    Raises:
        InputError: `form`, `decimal` or `delimiter` is none of the above, or two fields conflict.
    """

    form: Literal["wide", "long", "choices"] | None = None
    header: bool | None = None
    id_column: bool | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    delimiter: str | None = None
    sheet: str | None = None
    ranks: bool | None = None
    words: str | Mapping[str, float | str] | None = None
    blank: float | None = None
    bidder_column: Sequence[str] | None = None
    good_column: str | None = None
    value_column: Sequence[str] | None = None
    conflict_column: str | None = None
    ignore_column: Sequence[str] | None = None
    ignore_row: Sequence[int] | None = None
    header_row: int | None = None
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
