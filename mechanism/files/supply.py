"""Supplies: one number for all goods, or a file with the columns good and capacity."""

import math
from dataclasses import dataclass
from pathlib import Path

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, first_repeat, quoted, some_of
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.tables.body import read_body
from privmatch.mechanism.files.tables.cells import is_word, mostly_words
from privmatch.mechanism.files.tables.column_names import ColumnNames
from privmatch.mechanism.files.tables.labels import role_of, words_of
from privmatch.mechanism.files.tables.opening import open_table
from privmatch.mechanism.files.tables.start import row_with_headings
from privmatch.mechanism.files.tables.table import (
    ColumnsToRead,
    Row,
    TextTable,
    cells_in,
    used_columns,
)
from privmatch.mechanism.files.tables.titles import below_titles, require_title_apart, uncommented
from privmatch.mechanism.files.text import is_utf8, read_bytes


@dataclass(frozen=True)
class SupplyFile:
    source: str
    goods: list[str]
    capacities: list[int]
    places: list[str]
    """Where each good is listed."""
    notes: list[str]

    def capacities_for(self, preferences: Preferences) -> list[int]:
        """The capacity of each of a market's goods. The two lists of goods must agree."""
        count = preferences.values.shape[1]
        names = preferences.goods or [str(good + 1) for good in range(count)]
        numbers = preferences.good_numbers if preferences.goods else list(map(str, range(count)))
        found = max(
            (list(map(GoodIndex(each).find, self.goods)) for each in (names, numbers) if each),
            key=lambda goods: len(goods) - goods.count(None),
        )
        if None in found:
            row = found.index(None)
            bidders = GoodIndex(list(preferences.bidder_names or ())[: limits.GOODS.most])
            raise InputError(
                f"{self.places[row]}: unknown good {quoted(self.goods[row])}; "
                + (
                    f"the market's goods are {some_of(names)}"
                    if preferences.goods
                    else f"the market's columns have no names, so number them 1 to {count}"
                )
                + (
                    ", and it names a bidder, so see --transpose"
                    if self.goods[row] in bidders
                    else ""
                )
            )
        if repeat := first_repeat(found):
            raise self.duplicate(*repeat)
        capacity = dict(zip(found, self.capacities, strict=True))
        if missing := [name for good, name in enumerate(names) if good not in capacity]:
            raise InputError(
                f"{self.source}: no capacity for {some_of(missing)}; add a row for each good, "
                "with 0 if there is none, or give --ignore-column for a column that is no good"
            )
        return [capacity[good] for good in range(count)]

    def duplicate(self, first: int, again: int) -> InputError:
        return InputError(
            f"{self.places[again]}: duplicate good {quoted(self.goods[again])}, listed above as "
            f"{quoted(self.goods[first])}; keep one row"
        )


def read_supply(supply: int | str | Path, layout: Layout) -> int | SupplyFile:
    """The supply of every good if `supply` is a number, and else the contents of that file."""
    if not isinstance(supply, str | Path):
        for option in ("supply_good_column", "capacity_column"):
            if getattr(layout, option) is not None:
                raise InputError(f"--{option.replace('_', '-')} is for a supply file; drop it")
        return _copies(supply, "--supply")
    data = read_bytes(supply)
    # A supply file has two columns, so a line such as 1,5 is never one number with a comma.
    own = Layout(encoding=None if is_utf8(data) else layout.encoding, decimal="point")
    table = open_table(data, str(supply), own, supplies=True)
    header = row_with_headings(table, [layout.supply_good_column, layout.capacity_column])
    rows = below_titles(table.sample)
    if header:
        rows = uncommented(table.sample[table.sample.index(header) :])
    good, capacity = _columns(table, rows, layout)
    headed = is_word(rows[0].cell(capacity))
    if not headed:
        require_title_apart(table, rows[0], good, "leave an empty row below a title, or fill it in")
    width = max(*used_columns(rows), good, capacity) + 1
    wanted = ColumnsToRead(rows[0].line + headed, width, [good], [capacity], table.place, _remedy)
    body = read_body(table, wanted, AnswerRule((0, math.inf)), layout)
    goods, lines = body.texts[good], body.lines.tolist()
    limits.GOODS.enforce(len(goods), table.source)
    copies = [
        _copies(amount, table.place(line, capacity))
        for line, amount in zip(lines, body.numbers[:, 0].tolist(), strict=True)
    ]
    if goods and role_of(goods[-1]) == "total" and copies[-1] == sum(copies[:-1]):
        del goods[-1], copies[-1]
    if not goods:
        raise InputError(f"{table.source}: no goods are listed; add a row for each")
    if "" in goods:
        place = table.place(lines[goods.index("")], good)
        raise InputError(f"{place}: the good has no name; fill it in, or delete the row")
    names = ColumnNames(table, rows[:headed])
    skipped = names.skipped([at for at in used_columns(rows) if at not in (good, capacity)])
    notes = [f"supply file ({', '.join([names.listing([good, capacity]), *skipped])})"]
    listing = SupplyFile(table.source, goods, copies, [table.place(line) for line in lines], notes)
    if repeat := first_repeat(goods):
        raise listing.duplicate(*repeat)
    return listing


def _remedy(cell: str, column: int) -> str:
    return "write one, or name the column of supplies with --capacity-column"


def _columns(table: TextTable, rows: list[Row], layout: Layout) -> tuple[int, int]:
    """The good and capacity columns: as stated, by heading, or else the only two there are."""
    top, columns = rows[0], used_columns(rows)
    headed = all(map(is_word, top.filled))
    names = ColumnNames(table, rows[:headed])
    good = names.find_one("--supply-good-column", layout.supply_good_column)
    capacity = names.find_one("--capacity-column", layout.capacity_column)
    roles = {at: role_of(names.heading(at)) for at in columns if names.heading(at)}
    capacities = [at for at in columns if roles.get(at) == "capacity" and at != good]
    if not capacities and len(columns) > 2:
        capacities = [at for at in columns if "capacity" in words_of(names.heading(at))]
    if capacity is None and len(capacities) == 1:
        capacity = capacities[0]
    others = [at for at in columns if at not in (good, capacity)]
    if good is None and capacity is not None and others:
        good = min(others, key=lambda at: (roles.get(at) != "good", roles.get(at) != "bidder"))
    elif good is not None and capacity is None and len(others) == 1:
        capacity = others[0]
    if good is not None and capacity is not None and good != capacity:
        return good, capacity
    if len(columns) != 2 or good is not None:
        raise InputError(
            f"{table.place(top.line)}: cannot tell a supply file's two columns; head them good and "
            "capacity, or give --supply-good-column and --capacity-column"
        )
    first, second = columns
    backwards = roles.get(second) == "good" or (
        mostly_words(cells_in(rows[1:], second)) and not mostly_words(cells_in(rows[1:], first))
    )
    return (second, first) if backwards else (first, second)


def _copies(amount: float, place: str) -> int:
    limits.SUPPLY.enforce(amount, place)
    if not (amount >= 0 and amount == int(amount)):
        shown = "a blank or NaN" if amount != amount else str(amount).removesuffix(".0")
        raise InputError(f"{place}: {shown} is not a supply; give a whole number, 0 or more")
    return int(amount)
