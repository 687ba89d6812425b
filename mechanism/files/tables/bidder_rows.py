"""In a table with a row per bidder: that each row is a bidder, and that nobody has two."""

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import bidder_keys, counted, first_repeat, quoted
from privmatch.mechanism.files.tables.bidder_columns import BidderColumns
from privmatch.mechanism.files.tables.body import Body
from privmatch.mechanism.files.tables.cells import (
    are_emails,
    are_moments,
    count_up,
    distinct_wholes,
    is_number,
)
from privmatch.mechanism.files.tables.labels import (
    has_word,
    identifies_a_person,
    is_name,
    names_a_person,
    role_of,
)

_SURELY_SUPPLIES = ("capacity", "supply", "seats")


def joined_ids(body: Body, columns: list[int]) -> list[str]:
    """Each row's id: its cells in `columns`, with spaces between."""
    if len(columns) == 1:
        return body.texts[columns[0]]
    rows = zip(*(body.texts[at] for at in columns), strict=True)
    return [" ".join(filter(None, cells)) for cells in rows]


def checked_ids(body: Body, columns: BidderColumns, layout: Layout) -> tuple[list[str], list[str]]:
    """The ids, and any doubts about them."""
    table, ids = columns.names.table, joined_ids(body, columns.ids)
    for row in {0, len(ids) - 1} if ids else ():
        if ids[row].lower() in _SURELY_SUPPLIES or role_of(ids[row]) == "total":
            raise InputError(
                f"{table.place(body.lines[row])}: {quoted(ids[row])} looks like a summary, not a "
                f"bidder; give --ignore-row {body.lines[row]}, or give the bidder another id"
            )
    _require_distinct(body, columns, ids, layout)
    doubts = [
        f"{table.place(body.lines[row])}: {quoted(ids[row])} was read as a bidder; if the row "
        f"holds supplies, a summary or headings, give --ignore-row {body.lines[row]}"
        for row in (sorted({0, len(ids) - 1}) if ids else ())
        if role_of(ids[row]) == "capacity"
        or has_word(ids[row], "total")
        or (
            row == 0
            and names_a_person(ids[0])
            and ids[0].isalpha()
            and np.isnan(body.numbers[0]).all()
        )
        or (row > 1 and not layout.bidder_column and _sums_up(body.numbers))
    ]
    return ids, doubts + _second_submissions(body, columns, ids)


def _require_distinct(body: Body, columns: BidderColumns, ids: list[str], layout: Layout) -> None:
    table, column = columns.names.table, columns.ids[0]
    if body.scanned:
        from privmatch.mechanism.files.tables.scanning import surely_distinct

        if surely_distinct(ids):
            return
    if not all(ids):
        line = body.lines[ids.index("")]
        raise InputError(
            f"{table.place(line, column)}: the bidder has no id; fill it in, give --ignore-row "
            f"{line}, or name another column with --bidder-column"
        )
    if repeat := first_repeat(bidder_keys(ids)):
        first, again = body.lines[list(repeat)]
        raise InputError(
            f"{table.place(again, column)}: duplicate id {quoted(ids[repeat[1]])}, first in "
            f"{table.row_name(first)}; for a repeated submission give --ignore-row {first} or "
            f"{again}, for two people name the columns that tell them apart with --bidder-column"
            + (", and for a row per bid give --form long" if layout.form is None else "")
        )


def _sums_up(numbers: Floats) -> bool:
    """Whether the last row is the mean of the others, which differ, to two decimals."""
    if len(numbers) > 10**5 or numbers.shape[1] < 3 or not np.isfinite(numbers).all():
        return False
    return bool(
        np.ptp(numbers, axis=0).all()
        and np.allclose(numbers[-1], numbers[:-1].mean(axis=0), 0, 0.0051)
    )


def _second_submissions(body: Body, columns: BidderColumns, ids: list[str]) -> list[str]:
    """A form numbers its responses, so a bidder who answers twice shows only in other columns."""
    names, doubts = columns.names, []
    heading = names.heading(columns.ids[0])
    counts = not names_a_person(heading) and count_up(distinct_wholes(ids[:20]))
    by_tool = bool(columns.sure_people) or "response" in heading.lower()
    numbers_rows = not is_name(heading) and (counts or by_tool or are_moments(ids[:20]))
    full_name = [at for at in columns.people if is_name(names.heading(at))]
    groups = [[at] for at in columns.people if at not in full_name]
    for group in groups + [full_name] * bool(full_name and numbers_rows):
        cells, own = joined_ids(body, group), names.heading(group[0])
        by_email = "mail" in own.lower() or are_emails(cells[:20])
        rows = [row for row, cell in enumerate(cells) if ("@" in cell if by_email else cell)]
        sure = identifies_a_person(own) or group[0] in columns.sure_people
        repeat = first_repeat(bidder_keys([cells[row] for row in rows]))
        # In any language, a question that all answer, and most differently, asks who they are.
        personal = numbers_rows and all(cells) and 3 * len(set(cells)) >= 2 * len(cells)
        if not repeat or not (sure or by_email or personal or group is full_name):
            continue
        first, again = (body.lines[rows[each]] for each in repeat)
        message = (
            f"{names.place(again, group[0])}: {quoted(cells[rows[repeat[1]]])} is also in "
            f"{names.table.row_name(first)}; for a repeated submission give --ignore-row {first} "
            f"or {again}, and for two people {names.option('--bidder-column', columns.ids[0])}"
        )
        if sure and not identifies_a_person(heading):
            raise InputError(message)
        doubts.append(message)
    return doubts


def valueless_notes(
    columns: BidderColumns, body: Body, ids: list[str], rows: list[int]
) -> list[str]:
    """A row with only an id is a bidder who wants nothing, unless it looks like a footnote."""
    if not rows:
        return []
    table, lines = columns.names.table, body.lines
    for later, row in enumerate(reversed(rows)):
        if row != len(ids) - 1 - later or row == 0 or len(columns.ids) > 1:
            break
        words, apart = len(ids[row].split()), lines[row] > lines[row - 1] + 1
        timed = are_moments(ids[row : row + 1])
        if not timed and (
            words > 4 or (words > 1 and (apart or is_number(ids[0]) or ":" in ids[row]))
        ):
            raise InputError(
                f"{table.place(lines[row])}: {quoted(ids[row])} may be a footnote or a bidder "
                f"without values; give --ignore-row {lines[row]}, or give her a value"
            )
    return [
        f"{counted(len(rows), 'bidder')} with only blanks (first: {table.row_name(lines[rows[0]])})"
    ]
