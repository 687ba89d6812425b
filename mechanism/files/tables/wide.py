"""A table with a row per bidder and a column per good."""

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Bools
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, bidder_key, counted, first_repeat, quoted
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.scale import Scale, rescale
from privmatch.mechanism.files.tables.body import Body, ColumnsToRead, read_body, short_row_notes
from privmatch.mechanism.files.tables.cells import is_number
from privmatch.mechanism.files.tables.heading import Heading, TableTop
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.table import Row, TextTable
from privmatch.mechanism.files.tables.titles import require_title_apart, title_notes


def read_wide(
    table: TextTable, rows: list[Row], scale: Scale, listed: GoodIndex, layout: Layout
) -> Preferences:
    """The table that begins with `rows`. A blank is worth 0."""
    heading = TableTop(table, rows, scale, listed).heading(layout)
    header, ids = heading.header, heading.ids
    if header:
        width = max(column for column, name in enumerate(header.cells) if name) + 1
    else:
        width = max(len(row.cells) for row in rows)
        if ids is not None:
            require_title_apart(table, rows[0], ids)
    limits.GOODS.enforce(len(rows[0].filled) - 1 if header else width, table.source)
    columns = [column for column in range(width) if column != ids and column not in heading.asides]

    def place(line: int, column: int) -> str:
        name = header.cell(column) if header else ""
        return table.place(line, column) + (f" ({quoted(name)})" if name else "")

    start = header.line + 1 if header else rows[0].line
    wanted = ColumnsToRead(start, width, [] if ids is None else [ids], columns)
    body = read_body(table, wanted, scale, layout, place)
    blank = np.isnan(body.numbers)
    kept = _good_columns(table, header, columns, body, blank)
    if not header and len(listed) == len(kept):  # The supply file vouches for empty columns.
        kept[:] = True
    columns = [column for column, keep in zip(columns, kept, strict=True) if keep]
    notes = _heading_notes(table, heading) + title_notes(table, rows[0]) + body.notes
    notes += short_row_notes(table, body, columns[-1] + 1)
    if not kept.all():
        notes.append(f"{counted(len(kept) - len(columns), 'empty column')} skipped")
    goods = _goods(table, header, columns, listed) if header else None
    if ids is not None:
        _require_ids(table, body, ids)
        notes += _valueless_notes(table, body, np.flatnonzero(blank.all(axis=1)).tolist())
    body.numbers[blank] = scale[0]
    raw = body.numbers if kept.all() else body.numbers[:, kept]
    return Preferences(
        values=rescale(raw, scale, lambda row, good: place(int(body.lines[row]), columns[good])),
        form=f"wide table, {table.form}",
        notes=notes,
        goods=goods,
        bidder_names=None if ids is None else body.texts[0],
    )


def _good_columns(
    table: TextTable, header: Row | None, columns: list[int], body: Body, blank: Bools
) -> Bools:
    """Which `columns` are goods: those with a heading or, without a header, with a value."""
    used = kept = np.asarray(~blank.all(axis=0))
    if header:
        kept = np.array([bool(header.cell(column)) for column in columns], dtype=bool)
        for stray in np.flatnonzero(used & ~kept)[:1]:
            raise InputError(
                f"{table.place(body.lines[np.argmin(blank[:, stray])], columns[stray])}: a value "
                f"in a column that has no heading; name the good in {table.row_name(header.line)}"
            )
    if not kept.any():
        raise InputError(
            f"{table.source}: no column of values; add one for each good, or give --delimiter"
        )
    return kept


def _goods(table: TextTable, header: Row, columns: list[int], listed: GoodIndex) -> list[str]:
    goods = [str(header.cells[column]) for column in columns]
    if repeat := first_repeat(goods):
        first, again = (columns[good] for good in repeat)
        raise InputError(
            f"{table.place(header.line, again)}: {quoted(header.cells[again])} also heads "
            f"{table.column_name(first)}; give each good its own name, or give --no-header"
        )
    if role_of(goods[-1]) == "total" and goods[-1] not in listed:
        raise InputError(
            f"{table.place(header.line, columns[-1])}: {quoted(goods[-1])} looks like a summary, "
            "not a good; delete the column, or list it in a supply file"
        )
    return goods


def _require_ids(table: TextTable, body: Body, column: int) -> None:
    names = body.texts[0]
    if "" in names:
        raise InputError(
            f"{table.place(body.lines[names.index('')], column)}: the bidder has no id; "
            "fill it in, or delete the row"
        )
    if repeat := first_repeat(list(map(bidder_key, names))):
        first, again = repeat
        raise InputError(
            f"{table.place(body.lines[again], column)}: duplicate id {quoted(names[again])}, "
            f"first in {table.row_name(body.lines[first])}; give each bidder one row, or give "
            "--form long or --no-id-column"
        )
    for row in {0, len(names) - 1} if names else ():
        if names[row].lower() in ("capacity", "supply") or role_of(names[row]) == "total":
            raise InputError(
                f"{table.place(body.lines[row])}: {quoted(names[row])} looks like a summary, "
                "not a bidder; delete the row, or give the bidder another id"
            )


def _valueless_notes(table: TextTable, body: Body, valueless: list[int]) -> list[str]:
    """A row with only an id is a bidder who wants nothing, unless it looks like a footnote."""
    if not valueless:
        return []
    names, lines = body.texts[0], body.lines
    for later, row in enumerate(reversed(valueless)):
        if row != len(names) - 1 - later or row == 0:
            break
        words, apart = len(names[row].split()), lines[row] > lines[row - 1] + 1
        if words > 4 or (words > 1 and (apart or is_number(names[0]) or ":" in names[row])):
            raise InputError(
                f"{table.place(lines[row])}: {quoted(names[row])} may be a footnote or a bidder "
                "without values; delete the row, or give it a value"
            )
    first = table.row_name(lines[valueless[0]])
    return [f"{counted(len(valueless), 'bidder')} with only blanks (first: {first})"]


def _heading_notes(table: TextTable, heading: Heading) -> list[str]:
    header = heading.header

    def named(column: int) -> str:
        name = header.cell(column) if header else ""
        return f"column {quoted(name)}" if name else table.column_name(column)

    return [
        "no id column" if heading.ids is None else f"id {named(heading.ids)}",
        f"header in {table.row_name(header.line)}" if header else "no header",
        *(f"{named(column)} skipped" for column in heading.asides),
    ]
