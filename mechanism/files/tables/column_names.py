"""How the user names a table's columns in options, and how messages name them back."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import all_of, good_key, quoted, tidy
from privmatch.mechanism.files.tables.table import Row, TextTable, column_letters


@dataclass(frozen=True)
class ColumnNames:
    table: TextTable
    headers: Sequence[Row]
    """None, one, or the several that a survey's export has. Messages use the first."""
    surely_headed: bool = True
    """If not, the first row may hold values, so a number is a column's place before a heading."""

    def heading(self, column: int) -> str:
        return self.headers[0].cell(column) if self.headers else ""

    def headed(self, name: str) -> list[int]:
        """The columns with that heading, or else that differ from it only in case and spaces, or
        else whose headings fit it with any text for each ``*``."""
        cells = [(at, cell) for row in self.headers for at, cell in enumerate(row.cells) if cell]
        key = good_key(name)
        found = [at for at, cell in cells if cell == tidy(name)]
        found = found or [at for at, cell in cells if good_key(cell) == key]
        if not found and "*" in key:
            pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", key))))
            found = [at for at, cell in cells if pattern.fullmatch(good_key(cell))]
        return sorted(set(found))

    def find(self, option: str, names: Sequence[str] | None) -> list[int]:
        found = [at for name in names or () for at in self._find(option, str(name))]
        return list(dict.fromkeys(found))

    def find_one(self, option: str, name: str | None) -> int | None:
        found = self.find(option, None if name is None else [name])
        if len(found) > 1:
            raise InputError(
                f"{self.table.source}: {option} {quoted(str(name))} fits {self.listing(found)}; "
                f"give one column's number, such as {found[0] + 1}"
            )
        return found[0] if found else None

    def _find(self, option: str, name: str) -> list[int]:
        width = max(len(row.cells) for row in self.table.sample)
        found = self.headed(name)
        is_place = re.fullmatch(r"\+?[0-9]{1,9}", name) and 1 <= int(name) <= width
        if is_place and not (found and self.surely_headed):
            return [int(name) - 1]
        if found:
            return found
        letters = [] if self.table.delimiter else list(map(column_letters, range(width)))
        if name in letters:
            return [letters.index(name)]
        known = (
            f"one of {all_of(list(map(quoted, self.headers[0].filled)))}, or "
            if self.headers
            else ""
        )
        raise InputError(
            f"{self.table.source}: {option} {quoted(name)} is not a column; give {known}a number "
            f"from 1 to {width}"
        )

    def listing(self, columns: Sequence[int]) -> str:
        """Such as ``columns 'Name', 4``."""
        shown = [
            quoted(self.heading(at))
            if self.heading(at)
            else self.table.column_name(at).removeprefix("column ")
            for at in columns
        ]
        return f"column{'s' * (len(columns) != 1)} {all_of(shown)}"

    def skipped(self, columns: Sequence[int]) -> list[str]:
        """A note that names each of them, however many."""
        parts = (sorted(columns)[start : start + 50] for start in range(0, len(columns), 50))
        return [f"{self.listing(part)} skipped" for part in parts]

    def option(self, option: str, column: int) -> str:
        """The words to type that give `option` for this column."""
        heading = self.heading(column)
        if 0 < len(heading) <= 40 and heading.isprintable() and self.headed(heading) == [column]:
            return f"{option} {shlex.quote(heading)}"
        number = str(column + 1)
        return f"{option} {'+' * bool(self.headed(number))}{number}"

    def place(self, line: int, column: int) -> str:
        heading = self.heading(column)
        return self.table.place(line, column) + (f" ({quoted(heading)})" if heading else "")
