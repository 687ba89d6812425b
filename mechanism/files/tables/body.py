"""The rows below the header, read into columns of text and an array of numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, dropwhile, islice

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import counted, quoted, tidy
from privmatch.mechanism.files.scale import Scale
from privmatch.mechanism.files.tables.cells import CellError, Notation
from privmatch.mechanism.files.tables.table import TextTable

_BLOCK_CELLS = 2**13


@dataclass(frozen=True)
class ColumnsToRead:
    """Which columns to read, and from which line. Any others within `width` are passed over."""

    start: int
    width: int
    texts: Sequence[int]
    numbers: Sequence[int]


@dataclass(frozen=True)
class Body:
    texts: list[list[str]]
    """The tidied cells of each text column."""
    numbers: Floats
    """A column for each number column. NaN is a blank."""
    lines: Ints
    lengths: Ints
    """How many cells each row has."""
    notes: list[str]


def read_body(
    table: TextTable,
    columns: ColumnsToRead,
    scale: Scale,
    layout: Layout,
    place: Callable[[int, int], str],
) -> Body:
    """Every row that is not empty. `place` names the cell at a line and a column."""
    most = table.height - columns.start + 1
    limits.CELLS.enforce((most - 1) * len(columns.numbers), table.source)
    notation = _notation(table, columns, scale, layout)
    numbers = np.empty((most, len(columns.numbers)))
    lines, lengths = np.empty((2, most), dtype=np.int64)
    texts: list[list[str]] = [[] for _ in columns.texts]
    not_numbers = sorted(set(range(columns.width)) - set(columns.numbers), reverse=True)
    count = empty = 0
    for block in _blocks(table, columns):
        rows = [row for row in block if "".join(row[1]).strip()]
        here = slice(count, count + len(rows))
        count, empty = here.stop, empty + len(block) - len(rows)
        limits.BIDDERS.enforce(count, table.source)
        lines[here] = [line for line, _ in rows]
        lengths[here] = [len(cells) for _, cells in rows]
        if (lengths[here] != columns.width).any():
            rows = [(line, _fitted(table, line, cells, columns.width)) for line, cells in rows]
        flat = list(chain.from_iterable(cells for _, cells in rows))
        for text, column in zip(texts, columns.texts, strict=True):
            text += map(tidy, flat[column :: columns.width])
        for dropped, column in enumerate(not_numbers):
            del flat[column :: columns.width - dropped]
        try:
            numbers[here] = notation.numbers(flat).reshape(len(rows), len(columns.numbers))
        except CellError:
            for line, cells in rows:
                for column in columns.numbers:
                    _require_number(cells[column], notation, place(line, column))
    notes = [f"{counted(empty, 'empty row')} skipped"] if empty else []
    if notation.decimal == "comma":
        notes.append("decimal commas")
    return Body(texts, numbers[:count], lines[:count], lengths[:count], notes)


def short_row_notes(table: TextTable, body: Body, width: int) -> list[str]:
    """Rows may leave out their last blanks, but a short row at the end may have been cut."""
    short = np.flatnonzero(body.lengths < width)
    if not short.size:
        return []
    if table.delimiter == " ":
        row, remedy = short[0], "spaces cannot mark a blank, so write 0"
    elif short[-1] == len(body.lines) - 1 and (short.size == 1 or not table.closed):
        row, remedy = short[-1], "if the file is not truncated, complete the row or delete it"
    else:
        first = table.row_name(body.lines[short[0]])
        return [f"{counted(short.size, 'short row')} filled with blanks (first: {first})"]
    raise InputError(
        f"{table.place(body.lines[row])}: the row ends after {body.lengths[row]} of {width} "
        f"cells; {remedy}"
    )


def _blocks(table: TextTable, columns: ColumnsToRead) -> Iterator[list[tuple[int, list[str]]]]:
    rows = dropwhile(lambda row: row[0] < columns.start, table.rows())
    while block := list(islice(rows, _BLOCK_CELLS // columns.width + 1)):
        yield block


def _fitted(table: TextTable, line: int, cells: list[str], width: int) -> list[str]:
    for column in range(width, len(cells)):
        if cells[column].strip():
            raise InputError(
                f"{table.place(line, column)}: {quoted(cells[column])} lies beyond the table's "
                "last column; delete it, head its column, or quote cells that hold the delimiter"
            )
    return cells[:width] + [""] * (width - len(cells))


def _require_number(cell: str, notation: Notation, place: str) -> None:
    try:
        notation.number(cell)
    except CellError as error:
        raise InputError(f"{place}: {error}") from None


def _notation(table: TextTable, columns: ColumnsToRead, scale: Scale, layout: Layout) -> Notation:
    if layout.decimal:
        return Notation(layout.decimal)
    if scale[0] > -1000 and scale[1] < 1000:
        return Notation("either")
    rows = [row for row in table.sample if row.line >= columns.start]
    cells = (row.cell(column) for row in rows for column in columns.numbers)
    return Notation.shown_by(cells, "point" if table.delimiter == "," else None)
