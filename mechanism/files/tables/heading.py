"""Whether a wide table has a header, and which of its columns are not goods.

Each test answers yes or no where only one reading is plausible, and otherwise asks for the option.
"""

from dataclasses import dataclass
from itertools import pairwise

from mechanism.errors import InputError
from mechanism.files.layout import Layout
from mechanism.files.names import GoodIndex, quoted
from mechanism.files.scale import Scale
from mechanism.files.tables.cells import (
    as_number,
    count_up,
    is_number,
    is_word,
    mostly_words,
    whole_numbers_in,
)
from mechanism.files.tables.labels import ends_in_id, role_of
from mechanism.files.tables.table import Row, Table, cells_in, used_columns


@dataclass(frozen=True)
class Heading:
    header: Row | None
    ids: int | None
    """The id column."""
    asides: list[int]
    """Columns of further names, or of remarks."""


@dataclass(frozen=True)
class Evidence:
    """The top of a wide table, and the public facts that bear on reading it."""

    table: Table
    rows: list[Row]
    scale: Scale
    listed: GoodIndex
    """The goods in the supply file, if there is one."""

    def heading(self, layout: Layout) -> Heading:
        left, *others = used_columns(self.rows)
        headed = self._has_header(left, layout) if layout.header is None else layout.header
        header, rows = (self.rows[0], self.rows[1:]) if headed else (None, self.rows)
        asides = [
            column
            for column in others
            if header and self._is_aside(header.cell(column), cells_in(rows, column))
        ]
        has_ids = layout.id_column
        if has_ids is None:
            has_ids = bool(others) and self._has_ids(header, rows, left)
        labels = [left] * has_ids + asides
        named = [column for column in labels if header and role_of(header.cell(column)) == "bidder"]
        if has_ids and header and header.cell(left) and role_of(header.cell(left)) != "remark":
            named = [left]
        ids = None if layout.id_column is False else next(iter(named + [left] * has_ids), None)
        return Heading(header, ids, [column for column in labels if column != ids])

    def _in_scale(self, cell: str) -> bool:
        number = as_number(cell)
        return number is not None and self.scale[0] <= number <= self.scale[1]

    def _has_header(self, left: int, layout: Layout) -> bool:
        top = self.rows[0]
        corner, below = top.cell(left), cells_in(self.rows[1:], left)
        rest = [cell for cell in top.cells[left + 1 :] if cell]
        if not any(map(is_number, top.filled)):
            return any(map(is_word, rest or [corner]))
        if role_of(corner) == "bidder" or "\\" in corner:
            return True
        if any(map(is_word, rest)):
            if not any(map(self._in_scale, top.filled)) or all(n in self.listed for n in rest):
                return True
            if 2 * sum(map(is_word, rest)) > len(rest):
                return True
            word = quoted(next(filter(is_word, rest)))
            raise self._header_question(f"{word} stands among numbers")
        # Only numbers are left. To be names they must be whole, and differ.
        names = top.filled if is_number(corner) and not layout.id_column else rest
        numbers = whole_numbers_in(names)
        if not numbers or len(set(numbers)) < len(numbers):
            return False
        if not corner and (mostly_words(below) or self._numbers_rows(below)):
            return True
        if is_word(corner) and whole_numbers_in(below):
            return True
        fitting = sum(map(self._in_scale, names))
        if fitting == len(names):
            if count_up(numbers) and numbers[0] in (0, 1) and all(map(str.isdigit, names)):
                raise self._header_question("its numbers count up, but are within the scale")
            return False
        if count_up(numbers) or all(name in self.listed for name in names):
            return len(self.rows) > 1 or len(names) > 2
        values = [cell for row in self.rows[1:] for cell in row.cells[left + 1 :] if cell]
        if not fitting and len(names) > 1 and values and all(map(self._in_scale, values)):
            raise self._header_question("its numbers alone are outside the scale")
        return False

    def _header_question(self, cause: str) -> InputError:
        return InputError(
            f"{self.table.place(self.rows[0].line)}: this row may be a header or a bidder, since "
            f"{cause}; give --header or --no-header"
        )

    def _numbers_rows(self, cells: list[str]) -> bool:
        """Whether `cells` count up and out of the scale, as no values could."""
        numbers = whole_numbers_in(cells)
        return len(numbers) > 2 and count_up(numbers) and not all(map(self._in_scale, cells))

    def _has_ids(self, header: Row | None, rows: list[Row], left: int) -> bool:
        corner, cells = header.cell(left) if header else None, cells_in(rows, left)
        numbers = whole_numbers_in(cells)
        if corner == "" or (corner and "\\" in corner):
            return True
        if corner and corner in self.listed:
            return False
        if mostly_words(cells):
            return True
        if corner and role_of(corner) == "bidder":
            if numbers or not cells or not all(self._in_scale(cell) for cell in cells if cell):
                return True
            raise self._id_question(left, f"it is headed {quoted(corner)} but holds values")
        if header and is_word(header.cell(left)):
            goods = header.filled[1:]
            if len(set(numbers)) == len(cells) and all(name in self.listed for name in goods):
                return True
            if len(set(numbers)) == len(cells) and len(whole_numbers_in(goods)) > 1:
                return True
        if self._numbers_rows(cells) and not header:
            return True
        rising = len(numbers) > 4 and all(low < high for low, high in pairwise(numbers))
        if rising or (count_up(numbers) and numbers != [0, 1] and numbers[0] in (0, 1)):
            raise self._id_question(left, "its numbers count up")
        others = [cell for row in rows for cell in row.cells[left + 1 :] if cell]
        apart = numbers and len(set(numbers)) == len(numbers) and all(map(self._in_scale, others))
        if apart and 2 * sum(map(self._in_scale, cells)) < len(cells) and len(cells) > 1:
            raise self._id_question(left, "its numbers alone are outside the scale")
        return False

    def _id_question(self, left: int, cause: str) -> InputError:
        return InputError(
            f"{self.table.source}, {self.table.column_name(left)}: this may be an id column or a "
            f"good, since {cause}; give --id-column or --no-id-column"
        )

    def _is_aside(self, heading: str, cells: list[str]) -> bool:
        role = role_of(heading)
        if role not in ("bidder", "remark") or heading in self.listed:
            return False
        if ends_in_id(heading):
            return mostly_words(cells) or bool(whole_numbers_in(cells)) or not cells
        if self._numbers_rows(cells):
            return True
        return mostly_words(cells) or (role == "remark" and not any(cells))
