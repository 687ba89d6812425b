"""A table with a row per bid: bidder, good, value."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import (
    GoodIndex,
    bidder_key,
    first_repeat,
    natural_order,
    quoted,
)
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.scale import Scale, rescale
from privmatch.mechanism.files.tables.body import Body, ColumnsToRead, read_body, short_row_notes
from privmatch.mechanism.files.tables.cells import distinct_wholes, is_word, mostly_words
from privmatch.mechanism.files.tables.labels import Role, role_of
from privmatch.mechanism.files.tables.table import Row, TextTable, cells_in, used_columns
from privmatch.mechanism.files.tables.titles import require_title_apart, title_notes

_ROLES: tuple[Role, ...] = ("bidder", "good", "value")


def is_long(table: TextTable, rows: list[Row], listed: GoodIndex) -> bool:
    """Whether the headings say so, or the second of three columns holds names of goods."""
    top, columns = rows[0], used_columns(rows)
    roles = [role_of(cell) for cell in top.filled if cell not in listed]
    if "good" in roles and ("value" in roles or "rank" in roles):
        return True
    if len(columns) != 3 or role_of(top.cell(columns[1])) in ("bidder", "remark"):
        return False
    bidders, goods, values = (cells_in(rows[1:], column) for column in columns)
    if mostly_words(goods) and not mostly_words(values):
        return True
    if is_word(top.cell(columns[1])) and top.cell(columns[1]) in listed:
        return False
    pairs = list(zip(bidders, goods, strict=True))
    runs = sum(one != other for one, other in pairwise(bidders)) + 1
    grouped = 1 < runs == len(set(bidders)) <= len(pairs) * 2 / 3 and not first_repeat(pairs)
    if grouped and max(distinct_wholes(set(goods)), default=0) > 1:
        raise InputError(
            f"{table.source}: the three columns may be bidder, good and value, since the first "
            "repeats; give --form long or --form wide"
        )
    return False


def read_long(
    table: TextTable, rows: list[Row], scale: Scale, supplied: Sequence[str] | None, layout: Layout
) -> Preferences:
    """The table that begins with `rows`, over the goods that are `supplied`.

    The goods are put in order of name, so that the order of the supply file changes nothing.
    """
    if supplied is None:
        raise InputError(
            f"{table.source}: a long table needs --supply FILE, because a list of goods taken "
            "from the bids would not be private; if the table is wide, give --form wide"
        )
    goods, top = sorted(supplied, key=natural_order), rows[0]
    bidder, good, value = columns = _columns(table, rows)
    index = GoodIndex(goods)
    headed = is_word(top.cell(value)) and top.cell(good) not in index
    headed = headed if layout.header is None else layout.header
    if not headed:
        require_title_apart(table, top, bidder)
    wanted = ColumnsToRead(top.line + headed, used_columns(rows)[-1] + 1, [bidder, good], [value])
    body = read_body(table, wanted, scale, layout, table.place)
    notes = short_row_notes(table, body, max(columns) + 1)
    names, bidder_of = _bidders(table, body, bidder)
    limits.CELLS.enforce(len(names) * len(goods), table.source)
    good_of = _goods(table, body, good, index)
    bids = np.flatnonzero(good_of >= 0)
    if repeat := first_repeat((bidder_of[bids] * len(goods) + good_of[bids]).tolist()):
        first, again = bids[list(repeat)]
        raise InputError(
            f"{table.place(body.lines[again])}: duplicate bid by {quoted(body.texts[0][again])} "
            f"for {quoted(body.texts[1][again])}, first in {table.row_name(body.lines[first])}; "
            "keep one"
        )
    raw = np.nan_to_num(body.numbers[:, 0], nan=scale[0])
    worth = rescale(raw, scale, lambda row: table.place(int(body.lines[row]), value))
    values = np.zeros((len(names), len(goods)))
    values[bidder_of[bids], good_of[bids]] = worth[bids]
    read_as = (
        f"{role} column {quoted(top.cell(at))}" if headed else f"{role} {table.column_name(at)}"
        for role, at in zip(("id", "good", "value"), columns, strict=True)
    )
    return Preferences(
        values=values,
        form=f"long table, {table.form}",
        notes=[*read_as, "goods in order of name", *title_notes(table, top), *body.notes, *notes],
        goods=goods,
        bidder_names=names,
    )


def _columns(table: TextTable, rows: list[Row]) -> list[int]:
    """The bidder, good and value columns: by heading, and in that order where headings are new."""
    top, columns = rows[0], used_columns(rows)
    headed = all(map(is_word, top.filled))
    roles = [role_of(top.cell(column)) if headed else None for column in columns]
    if "rank" in roles and "value" not in roles:
        raise InputError(
            f"{table.place(top.line, columns[roles.index('rank')])}: a low rank is good, but a low "
            "value is bad; turn the ranks into values, and head the column 'value'"
        )
    known = {role: columns[roles.index(role)] for role in _ROLES if role in roles}
    spare = [column for column in columns if column not in known.values()]
    if (len(known) < 3 and len(columns) != 3) or roles.count("value") > 1:
        raise InputError(
            f"{table.place(top.line)}: cannot tell a long table's three columns; head them "
            "bidder, good and value, or give --form wide"
        )
    return [known[role] if role in known else spare.pop(0) for role in _ROLES]


def _bidders(table: TextTable, body: Body, column: int) -> tuple[list[str], Ints]:
    """The bidders in order of first appearance, and each row's bidder."""
    cells = body.texts[0]
    if "" in cells:
        place = table.place(body.lines[cells.index("")], column)
        raise InputError(f"{place}: the bidder has no id; fill it in on every row")
    numbers: dict[str, int] = {}
    bidder_of = np.array(
        [numbers.setdefault(bidder_key(cell), len(numbers)) for cell in cells], int
    )
    return [cells[row] for row in np.unique(bidder_of, return_index=True)[1]], bidder_of


def _goods(table: TextTable, body: Body, column: int, index: GoodIndex) -> Ints:
    """Each row's good, or −1 in a row that only enrols a bidder."""
    cells = body.texts[1]
    found = {name: index.find(name) for name in set(cells)}
    good_of = np.array([-1 if found[name] is None else found[name] for name in cells], int)
    for row in np.flatnonzero(good_of < 0):
        if cells[row] or not np.isnan(body.numbers[row, 0]):
            raise InputError(
                f"{table.place(body.lines[row], column)}: unknown good {quoted(cells[row])}; "
                "correct it, or list it in the supply file"
            )
    return good_of
