"""Rows of text cells, from delimited text or from a sheet."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from privmatch.mechanism.files.names import tidy
from privmatch.mechanism.files.tables.cells import StoredNumber

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def without(self, columns: Collection[int]) -> "Row":
        """With those columns blank."""
        return Row(self.line, ["" if at in columns else cell for at, cell in enumerate(self.cells)])


@dataclass(frozen=True)
class TextTable:
    source: str
    """The file, and the sheet if there is one."""
    form: str
    rows: Callable[[], Iterator[tuple[int, list[str]]]]
    """Reads every row from the top, with its line number."""
    height: int
    """At least the number of rows."""
    delimiter: str | None = None
    """None for a sheet."""
    closed: bool = True
    """Whether the last row has its line break."""
    text: bytes = b""
    """What `rows` reads, in UTF-8, unless this is a sheet."""
    left_out: frozenset[int] = frozenset()
    """The lines of `text` whose rows `rows` passes over."""

    def without(self, lines: Collection[int]) -> Self:
        def rows() -> Iterator[tuple[int, list[str]]]:
            return (row for row in self.rows() if row[0] not in lines)

        return replace(self, rows=rows, left_out=self.left_out | set(lines)) if lines else self

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows that are not empty, tidied. The layout is told from these."""
        rows: list[Row] = []
        size = 0
        for line, cells in self.rows():
            if "".join(cells).strip():
                row = Row(line, [c if isinstance(c, StoredNumber) else tidy(c) for c in cells])
                rows += [row] if row.filled else []
                size += len(cells)
                if len(rows) == _SAMPLE_ROWS or (size > _SAMPLE_CELLS and len(rows) >= 10):
                    break
        return rows

    def place(self, line: int, column: int | None = None) -> str:
        if column is None:
            return f"{self.source}, {self.row_name(line)}"
        return f"{self.place(line)}, {self.column_name(column)}"

    def row_name(self, line: int) -> str:
        return f"line {line}" if self.delimiter else f"row {line}"

    def column_name(self, column: int) -> str:
        return f"column {column + 1 if self.delimiter else column_letters(column)}"


@dataclass(frozen=True)
class ColumnsToRead:
    """Which columns to read, and from which line. Any others within `width` are passed over."""

    start: int
    width: int
    texts: Sequence[int]
    numbers: Sequence[int]
    """In order."""
    place: Callable[[int, int], str]
    """Names the cell at a line and a column."""
    remedy: Callable[[str, int], str]
    """For a cell that is not a number, and its column."""


def used_columns(rows: Sequence[Row]) -> list[int]:
    return sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})


def cells_in(rows: Sequence[Row], column: int) -> list[str]:
    return [row.cell(column) for row in rows]


def column_letters(column: int) -> str:
    before = column_letters(column // 26 - 1) if column >= 26 else ""
    return before + chr(ord("A") + column % 26)
