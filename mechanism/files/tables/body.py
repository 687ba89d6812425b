"""The rows below the header, read into columns of text and an array of numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, dropwhile, islice

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import counted, quoted, tidy
from privmatch.mechanism.files.tables.cells import CellError, Notation, StoredNumber
from privmatch.mechanism.files.tables.table import ColumnsToRead, TextTable
from privmatch.mechanism.memory import require_memory

SCANNED_BYTES = 4 * 10**6
"""A shorter text is read before the compiled scanner is loaded."""
_BLOCK_CELLS = 2**13
_BYTES_A_TEXT = 100


@dataclass(frozen=True)
class Body:
    texts: dict[int, list[str]]
    """The tidied cells of each text column."""
    numbers: Floats
    """A column of raw answers for each number column."""
    lines: Ints
    lengths: Ints
    """How many cells each row has."""
    notes: list[str]
    scanned: bool = False
    """Whether the compiled scanner read it, and so is loaded."""

    def only(self, rows: slice) -> "Body":
        texts = {column: cells[rows] for column, cells in self.texts.items()}
        return Body(texts, self.numbers[rows], self.lines[rows], self.lengths[rows], self.notes)


class _RawAnswers(dict[str, float]):
    """Reads cells, and remembers the first few thousand, since words come again and again."""

    def __init__(self, rule: AnswerRule, notation: Notation) -> None:
        self.rule, self.notation = rule, notation

    def __missing__(self, cell: str) -> float:
        raw = self.rule.raw(cell, self.notation)
        if len(self) < 2**12:
            self[cell] = raw
        return raw

    def of(self, cells: list[str]) -> Floats:
        plain = None if self.rule.remaps_numbers else self.notation.plain_numbers(cells)
        if plain is not None:
            return plain
        raws = (
            self.rule.raw(cell, self.notation) if type(cell) is StoredNumber else self[cell]
            for cell in cells
        )
        return np.fromiter(raws, np.float64, len(cells))


def read_body(table: TextTable, columns: ColumnsToRead, rule: AnswerRule, layout: Layout) -> Body:
    """Every row that is not empty."""
    most = table.height - columns.start + 1
    cells = (most - 1) * len(columns.numbers)
    size = 16 * cells + most * (16 + _BYTES_A_TEXT * len(columns.texts))
    limits.CELLS.enforce(cells, f"{table.source}, which would take {size / 1e9:,.1f} GB of memory")
    job = f"{table.source}: reading {most - 1:,} rows of {columns.width:,} cells"
    require_memory(size, job, "split the market, or list only the bids, in a long table")
    answers = _RawAnswers(rule, _notation(table, columns, rule, layout))
    lines, lengths = np.empty((2, most), dtype=np.int64)
    room = Body({}, np.empty((most, len(columns.numbers))), lines, lengths, [])
    body, empty = _scanned(table, columns, answers, room) or _parsed(table, columns, answers, room)
    limits.BIDDERS.enforce(len(body.lines), table.source)
    notes = [f"{counted(empty, 'empty row')} skipped"] if empty else []
    if answers.notation.decimal == "comma":
        notes.append("decimal commas")
    if "NA" in answers and "NA" not in rule.words:
        notes.append("NA read as no answer")
    return replace(body, notes=notes)


def _parsed(
    table: TextTable, columns: ColumnsToRead, answers: _RawAnswers, room: Body
) -> tuple[Body, int]:
    """The rows, in the arrays of `room`, and how many empty ones there were."""
    texts: dict[int, list[str]] = {column: [] for column in columns.texts}
    not_numbers = sorted(set(range(columns.width)) - set(columns.numbers), reverse=True)
    count = empty = 0
    for block in _blocks(table, columns):
        rows = [row for row in block if "".join(row[1]).strip()]
        here = slice(count, count + len(rows))
        count, empty = here.stop, empty + len(block) - len(rows)
        room.lines[here] = [line for line, _ in rows]
        room.lengths[here] = [len(cells) for _, cells in rows]
        if (room.lengths[here] != columns.width).any():
            rows = [(line, _fitted(table, line, cells, columns.width)) for line, cells in rows]
        flat = list(chain.from_iterable(cells for _, cells in rows))
        for column, text in texts.items():
            text += map(tidy, flat[column :: columns.width])
        for dropped, column in enumerate(not_numbers):
            del flat[column :: columns.width - dropped]
        try:
            room.numbers[here] = answers.of(flat).reshape(len(rows), len(columns.numbers))
        except CellError:
            for line, cells in rows:
                for column in columns.numbers:
                    _require_answer(cells[column], line, column, answers, columns)
    return replace(room.only(slice(count)), texts=texts), empty


def _scanned(
    table: TextTable, columns: ColumnsToRead, answers: _RawAnswers, room: Body
) -> tuple[Body, int] | None:
    """As `_parsed`, and many times faster. None leaves the table, and any error, to that."""
    if len(table.text) < SCANNED_BYTES or answers.rule.remaps_numbers:
        return None
    if table.delimiter not in (",", ";", "\t", "|"):
        return None
    from privmatch.mechanism.files.tables.scanning import scanned_pieces  # It loads Numba.

    named, count, empty = sorted(set(columns.texts)), 0, 0
    cells: list[str] = []
    arrays = room.numbers, room.lines, room.lengths
    for piece in scanned_pieces(table, columns, answers.notation, *arrays):
        if piece is None:
            return None
        if piece.unread:
            numbers = room.numbers[piece.rows]
            try:
                numbers[np.isposinf(numbers)] = list(map(answers.__getitem__, piece.unread))
            except CellError:
                return None
        here = slice(count, count + piece.rows.stop - piece.rows.start)
        for array in arrays if here != piece.rows else ():
            array[here] = array[piece.rows]
        cells += piece.texts
        count, empty = here.stop, empty + piece.empty
    texts = {at: cells[turn :: len(named)] if named[1:] else cells for turn, at in enumerate(named)}
    return replace(room.only(slice(count)), texts=texts, scanned=True), empty


def short_row_notes(table: TextTable, body: Body, width: int) -> list[str]:
    """Rows may leave out their last blanks, but a short row at the end may have been cut."""
    short = np.flatnonzero(body.lengths < width)
    if not short.size:
        return []
    if table.delimiter == " ":
        row, remedy = short[0], "spaces cannot mark a blank, so write 0"
    elif short[-1] == len(body.lines) - 1 and (short.size == 1 or not table.closed):
        row, remedy = short[-1], "if the file is not truncated, complete it or give --ignore-row"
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


def _require_answer(
    cell: str, line: int, column: int, answers: _RawAnswers, columns: ColumnsToRead
) -> None:
    try:
        answers.of([cell])
    except CellError as error:
        remedy = error.remedy or columns.remedy(tidy(cell), column)
        raise InputError(f"{columns.place(line, column)}: {error}; {remedy}") from None


def _notation(
    table: TextTable, columns: ColumnsToRead, rule: AnswerRule, layout: Layout
) -> Notation:
    if layout.decimal:
        return Notation(layout.decimal)
    if max(map(abs, rule.scale)) < 1000 and not (rule.ranks and columns.width > 1000):
        return Notation("either")
    rows = [row for row in table.sample if row.line >= columns.start]
    cells = (row.cell(column) for row in rows for column in columns.numbers)
    return Notation.shown_by(cells, "point" if table.delimiter == "," else None)
