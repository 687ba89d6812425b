"""Whether a wide table has a header, and which of its columns are not goods.

Each test answers yes or no where only one reading is plausible, and otherwise asks for the option.
"""

import re
from dataclasses import dataclass

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import GoodIndex, quoted
from privmatch.mechanism.files.scale import Scale
from privmatch.mechanism.files.tables.cells import (
    are_emails,
    are_moments,
    as_number,
    count_up,
    distinct_wholes,
    is_number,
    is_word,
    mostly_words,
)
from privmatch.mechanism.files.tables.labels import ends_in_id, identifies_a_person, role_of
from privmatch.mechanism.files.tables.table import Row, TextTable, cells_in


@dataclass(frozen=True)
class TableTop:
    """The top of a wide table, and the public facts that bear on reading it."""

    table: TextTable
    rows: list[Row]
    scale: Scale
    listed: GoodIndex
    """The goods in the supply file, if there is one."""

    def has_header(self, left: int, id_column: bool | None) -> bool:
        top = self.rows[0]
        corner, rest = top.cell(left), [cell for cell in top.cells[left + 1 :] if cell]
        if not any(map(is_number, top.filled)):
            if len(self.rows) == len(top.filled) == 1:
                raise self._header_question(f"{quoted(corner)} is all that the file holds")
            return any(map(is_word, rest or [corner]))
        numeric = list(filter(is_number, top.filled))
        if role_of(corner) == "bidder":
            if distinct_wholes(numeric) or not self._all_in_scale(numeric):
                return True
            raise self._header_question(f"values follow {quoted(corner)}")
        if words := list(filter(is_word, rest)):
            if not any(map(self._in_scale, numeric)) or all(name in self.listed for name in rest):
                return True
            if len(words) > len(numeric) and distinct_wholes(numeric):
                return True
            raise self._header_question(f"{quoted(words[0])} stands among numbers")
        if is_number(corner) and not id_column:
            return self._numbers_are_names(top.filled, left)
        return self._numbers_are_names(rest, left)

    def _numbers_are_names(self, names: list[str], left: int) -> bool:
        """Whether the top row, whose `names` are all numbers, numbers the goods."""
        numbers = distinct_wholes(names)
        if not numbers:
            return False
        corner, below = self.rows[0].cell(left), cells_in(self.rows[1:], left)
        if not corner and (mostly_words(below) or self._numbers_rows(below)):
            return True
        if is_word(corner) and distinct_wholes(below):
            if count_up(numbers) or not self._all_in_scale(names):
                return True
            raise self._header_question(f"{quoted(corner)} stands above numbers")
        if self._all_in_scale(names):
            several = count_up(numbers) or (not corner and count_up(distinct_wholes(below)))
            serial = several and numbers[0] in (0, 1) and all(map(str.isdigit, names))
            if serial and not _one_series([corner, *below]):
                raise self._header_question("its numbers count up, but are within the scale")
            return False
        if count_up(numbers) or all(name in self.listed for name in names):
            return len(self.rows) > 1 or len(names) > 2
        values = _right_of(left, self.rows[1:])
        apart = len(names) > 1 and not any(map(self._in_scale, names))
        if apart and values and self._all_in_scale(values):
            raise self._header_question("its numbers alone are outside the scale")
        return False

    def has_ids(self, header: Row | None, rows: list[Row], left: int) -> bool:
        cells = cells_in(rows, left)
        numbers = distinct_wholes(cells)
        if header is None:
            if mostly_words(cells) or self._numbers_rows(cells):
                return True
        elif (answer := self._corner_heads_ids(header, cells, left)) is not None:
            return answer
        long_enough = len(numbers) > 4
        if (count_up(numbers) and numbers[0] in (0, 1) and numbers != [0, 1]) or (
            long_enough and (numbers == sorted(numbers) or count_up(sorted(numbers)))
        ):
            raise self._id_question(left, "its numbers count the rows")
        apart = len(numbers) > 1 and 2 * sum(map(self._in_scale, cells)) < len(cells)
        if apart and self._all_in_scale(_right_of(left, rows)):
            raise self._id_question(left, "its numbers alone are outside the scale")
        return False

    def _corner_heads_ids(self, header: Row, cells: list[str], left: int) -> bool | None:
        """What the header says of the first column, which holds `cells`; None if nothing."""
        corner, goods = header.cell(left), header.filled[1:]
        if corner in self.listed:
            return False
        if not corner or mostly_words(cells):
            return True
        could_be_ids = not cells or bool(distinct_wholes(cells))
        if role_of(corner) == "bidder":
            if all(cell.isdigit() or not cell for cell in cells) or could_be_ids:
                return True
            if not self._all_in_scale([cell for cell in cells if cell]):
                return True
            raise self._id_question(left, f"it is headed {quoted(corner)} but holds values")
        if _one_series(header.filled):
            return False if len(cells) < 5 and self._all_in_scale(cells) else None
        unlike = len(distinct_wholes(goods)) > 1 or all(name in self.listed for name in goods)
        return True if is_word(corner) and unlike and could_be_ids else None

    def is_aside(self, heading: str, cells: list[str]) -> bool:
        """Whether a column holds further names or remarks, and so is not a good."""
        if not heading or heading in self.listed:
            return False
        if mostly_words(cells) and (are_moments(cells) or are_emails(cells)):
            return True
        role = role_of(heading)
        if role not in ("bidder", "remark"):
            return False
        if mostly_words(cells) or self._numbers_rows(cells) or len(self.listed):
            return True
        if distinct_wholes(cells) and not any(map(self._in_scale, cells)):
            return identifies_a_person(heading) or role == "remark" or ends_in_id(heading)
        if ends_in_id(heading):
            return bool(distinct_wholes(cells)) or not cells
        return role == "remark" and not any(cells)

    def _in_scale(self, cell: str) -> bool:
        number = as_number(cell)
        return number is not None and self.scale[0] <= number <= self.scale[1]

    def _all_in_scale(self, cells: list[str]) -> bool:
        return all(map(self._in_scale, cells))

    def _numbers_rows(self, cells: list[str]) -> bool:
        """Whether `cells` count up and out of the scale, as no values could."""
        return len(cells) > 2 and count_up(distinct_wholes(cells)) and not self._all_in_scale(cells)

    def _header_question(self, cause: str) -> InputError:
        return InputError(
            f"{self.table.place(self.rows[0].line)}: this row may be a header or a bidder, since "
            f"{cause}; give --header or --no-header"
        )

    def _id_question(self, left: int, cause: str) -> InputError:
        return InputError(
            f"{self.table.source}, {self.table.column_name(left)}: this may be an id column or a "
            f"good, since {cause}; give --id-column or --no-id-column"
        )


def _right_of(left: int, rows: list[Row]) -> list[str]:
    return [cell for row in rows for cell in row.cells[left + 1 :] if cell]


def series_of(name: str) -> str:
    """What is left of `name` without a last number or a last lone letter."""
    return re.sub(r"[0-9]+$|(?<![^\W_])\w$", "", name)


def _one_series(names: list[str]) -> bool:
    """Whether `names` are words that differ only in a number or a letter: g1, g2 or A, B."""
    return len(names) > 1 and len(set(map(series_of, names))) == 1 and all(map(is_word, names))
