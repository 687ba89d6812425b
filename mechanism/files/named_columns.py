"""Read two columns of a table by their headings, and find the goods that they name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, as_text, quoted, some_of, tidy
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.opening import open_table
from privmatch.mechanism.files.tables.table import Row, TextTable
from privmatch.mechanism.files.text import is_utf8


@dataclass(frozen=True)
class NamedColumns:
    table: TextTable
    lines: list[int]
    first: list[str]
    second: list[str]
    """Cells as they stand in the file, for each row that has either."""
    description: str

    def place(self, row: int) -> str:
        return self.table.place(self.lines[row])


def read_columns(
    data: bytes, path: str | Path, headings: tuple[str, str], encoding: str | None
) -> NamedColumns:
    """`encoding` is the market file's, and is used if this file is not UTF-8."""
    layout = Layout(encoding=None if is_utf8(data) else encoding, decimal="point")
    table = open_table(data, str(path), layout)
    header, (one, other) = _header(table, headings)
    lines, first, second, width = [], [], [], len(header.cells)
    rows = table.rows()
    next(line for line, _ in rows if line == header.line)
    for line, cells in rows:
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise InputError(
                    f"{table.place(line)}: more cells than the {width} headings; "
                    "put quotes round a name that holds the separator"
                )
            cells = cells + [""] * width
        if cells[one].strip() or cells[other].strip():
            lines.append(line)
            first.append(cells[one])
            second.append(cells[other])
    used = " and ".join(quoted(header.cells[column]) for column in (one, other))
    unused = [
        quoted(cell) for at, cell in enumerate(header.cells) if cell and at not in (one, other)
    ]
    description = f"columns {used}" + (f" ({', '.join(unused)} skipped)" if unused else "")
    return NamedColumns(table, lines, first, second, description)


def _header(table: TextTable, headings: tuple[str, str]) -> tuple[Row, list[int]]:
    """The first row with just one column for each heading, or else for a word that means it."""
    for meaning in (str.casefold, lambda cell: role_of(cell) or cell.casefold()):
        for row in table.sample:
            meanings = [meaning(cell.removeprefix("# ")) if cell else "" for cell in row.cells]
            if all(meanings.count(heading) == 1 for heading in headings):
                return row, [meanings.index(heading) for heading in headings]
    raise InputError(
        f"{table.place(table.sample[0].line)}: cannot tell the columns; "
        f"give just one the heading {headings[0]!r}, and just one {headings[1]!r}"
    )


def find_goods(
    columns: NamedColumns, cells: list[str], goods: Sequence[str], otherwise: str = ""
) -> dict[str, int]:
    """The good that each distinct cell names. Blank cells are left out."""
    index, written, found = GoodIndex(goods), GoodIndex(list(map(as_text, goods))), {}
    for cell in dict.fromkeys(cells):
        if name := tidy(cell):
            spellings = (*map(index.find, (cell, name, name.removeprefix("'"))), written.find(name))
            good = next((each for each in spellings if each is not None), None)
            if good is None:
                raise InputError(
                    f"{columns.place(cells.index(cell))}: unknown good {quoted(name)}; "
                    f"use the market's names, {some_of(goods)}{otherwise}"
                )
            found[cell] = good
    return found
