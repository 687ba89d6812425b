"""A table with a row per bid: bidder, good, value."""

from dataclasses import replace
from functools import partial

import numpy as np

from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import CONFLICT, AnswerRule
from privmatch.mechanism.files.doubts import SAMPLED_ANSWERS, blank_doubts, direction_doubts
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, bidder_keys, first_repeat, quoted, some_of
from privmatch.mechanism.files.preferences import Preferences, from_bids
from privmatch.mechanism.files.tables.bid_columns import BidColumns, bid_columns
from privmatch.mechanism.files.tables.bidder_rows import joined_ids
from privmatch.mechanism.files.tables.body import Body, read_body, short_row_notes
from privmatch.mechanism.files.tables.conflicts import marked
from privmatch.mechanism.files.tables.labels import identifies_a_person, is_name, names_a_person
from privmatch.mechanism.files.tables.remedies import remedy
from privmatch.mechanism.files.tables.start import TableStart
from privmatch.mechanism.files.tables.table import ColumnsToRead


def read_long(start: TableStart, rule: AnswerRule, goods: list[str], layout: Layout) -> Preferences:
    """A pair with no row is one with no answer."""
    table, index = start.table, GoodIndex(goods)
    columns = bid_columns(start, rule, index, layout)
    names, value = columns.names, columns.value
    advice = partial(remedy, names, index, replace(layout, form="long"))
    wanted = ColumnsToRead(
        columns.first_line, columns.width, columns.texts, [value], table.place, advice
    )
    body = read_body(table, wanted, rule, layout)
    notes = short_row_notes(table, body, max(*columns.ids, columns.good, value) + 1)
    ids, bidder_of = _bidders(body, columns)
    doubts = [
        doubt for at in columns.rivals for doubt in _rival_doubts(body, columns, bidder_of, at)
    ]
    good_of, raw = _goods(body, columns, index), body.numbers[:, 0]
    is_bid = good_of >= 0
    _refuse_repeats(body, columns, bidder_of * len(goods) + good_of, is_bid, raw)
    doubts += _mark_conflicts(body, columns, raw)
    lines, bidders, chosen, raw = (
        body.lines[is_bid],
        bidder_of[is_bid],
        good_of[is_bid],
        raw[is_bid],
    )
    gaps = len(raw) < len(ids) * len(goods) or bool(np.isnan(raw).any())
    doubts += blank_doubts(gaps, table.source, rule)
    some = bidders < SAMPLED_ANSWERS * len(ids) // max(len(raw), 1) + 1
    heading = names.heading(value)
    doubts += direction_doubts(bidders[some], raw[some], heading, table.source, rule, layout)
    values, conflicts = from_bids(
        bidders,
        chosen,
        raw,
        (len(ids), len(goods)),
        rule,
        lambda row: table.place(lines[row], value),
    )
    return Preferences(
        values=values,
        form=f"long table, {table.form}",
        notes=[*columns.notes, "goods in order of name", *start.notes, *body.notes, *notes],
        doubts=doubts,
        goods=goods,
        bidder_names=ids,
        conflicts=conflicts,
    )


def _numbered(cells: list[str]) -> Ints:
    """A number for each id, in order of first appearance."""
    keys = bidder_keys(cells)
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys))


def _bidders(body: Body, columns: BidColumns) -> tuple[list[str], Ints]:
    """The bidders, and each row's bidder."""
    table, cells = columns.names.table, joined_ids(body, columns.ids)
    if not all(cells):
        line = body.lines[cells.index("")]
        raise InputError(
            f"{table.place(line, columns.ids[0])}: the bidder has no id; fill it in on every row, "
            f"or give --ignore-row {line}"
        )
    bidder_of = _numbered(cells)
    first = np.unique(bidder_of, return_index=True)[1]
    for at in columns.ids[1:]:
        if (row := _first_to_differ(_numbered(body.texts[at]), bidder_of)) is not None:
            raise InputError(
                f"{table.place(body.lines[row])}: the id {quoted(cells[row])} is made of other "
                f"parts than in {table.row_name(body.lines[first[bidder_of[row]]])}; add a "
                "--bidder-column that tells them apart"
            )
    return [cells[row] for row in first], bidder_of


def _first_to_differ(keys: Ints, groups: Ints) -> int | None:
    """The first row whose key is not that of its group's first row."""
    differs = keys != keys[np.unique(groups, return_index=True)[1]][groups]
    return int(differs.argmax()) if differs.any() else None


def _rival_doubts(body: Body, columns: BidColumns, bidder_of: Ints, rival: int) -> list[str]:
    """Two columns may be the bidder's. It matters only if they group the rows differently.

    If one person became several bidders, she could win several goods, and would have ε for each.
    """
    names, cells, chosen = columns.names, body.texts[rival], columns.ids[0]
    ours, theirs = names.heading(chosen), names.heading(rival)
    filled = np.flatnonzero(np.fromiter(map(bool, cells), bool, len(cells)))
    others = _numbered([cells[row] for row in filled])
    bidders = np.unique(bidder_of[filled], return_inverse=True)[1]
    numbers_rows = bidder_of.max(initial=-1) + 1 == len(bidder_of)
    if (row := _first_to_differ(others, bidders)) is not None:
        if others.max() + 1 == len(others) and not is_name(ours) and not names_a_person(theirs):
            return []  # The rival numbers the rows.
        fault, first = "joins rows that differ in", bidders
        sure = is_name(ours) and (is_name(theirs) or names_a_person(theirs))
    elif (row := _first_to_differ(bidders, others)) is not None:
        unsure_of_ours = numbers_rows or (identifies_a_person(theirs) and not is_name(ours))
        if not unsure_of_ours or (identifies_a_person(ours) and not identifies_a_person(theirs)):
            return []  # Namesakes.
        fault, first = "splits rows that agree in", others
        sure = (
            numbers_rows and names_a_person(theirs) and not (names_a_person(ours) or is_name(ours))
        )
    else:
        return []
    lines = body.lines[filled[[int(np.argmax(first == first[row])), row]]]
    message = (
        f"{names.table.source}: as the bidder's id, {names.listing([chosen])} {fault} "
        f"{names.listing([rival])}, such as {' and '.join(map(names.table.row_name, lines))}; give "
        f"{names.option('--bidder-column', rival)}, or {names.option('--bidder-column', chosen)}"
        + (", or both" if first is bidders else "")
    )
    if sure:
        raise InputError(message)
    return [message]


def _goods(body: Body, columns: BidColumns, index: GoodIndex) -> Ints:
    """Each row's good, or −1 in a row that only enrols a bidder."""
    cells = body.texts[columns.good]
    found = {name: -1 if (good := index.find(name)) is None else good for name in set(cells)}
    good_of = np.fromiter(map(found.__getitem__, cells), np.int64, len(cells))
    for row in np.flatnonzero(good_of < 0):
        if cells[row] or not np.isnan(body.numbers[row, 0]):
            raise InputError(
                f"{columns.names.table.place(body.lines[row], columns.good)}: unknown good "
                f"{quoted(cells[row])}; correct it, list it in the supply file, or name the goods' "
                "column with --good-column"
            )
    return good_of


def _refuse_repeats(
    body: Body, columns: BidColumns, pairs: Ints, is_bid: Bools, raw: Floats
) -> None:
    """A conflict may have a row of its own beside a bid."""
    counted = is_bid & (raw != CONFLICT)
    if columns.conflict is not None:
        counted &= ~marked(body.texts[columns.conflict])
    bids = np.flatnonzero(counted)
    if np.all(np.diff(np.sort(pairs[bids]))):
        return
    rows = bids[list(first_repeat(pairs[bids].tolist()) or ())]
    table, (first, again) = columns.names.table, body.lines[rows]
    raise InputError(
        f"{table.place(again)}: duplicate bid by {quoted(joined_ids(body, columns.ids)[rows[1]])} "
        f"for {quoted(body.texts[columns.good][rows[1]])}, first in {table.row_name(first)}; give "
        f"--ignore-row {first} or {again}, or --bidder-column if these are two people"
    )


def _mark_conflicts(body: Body, columns: BidColumns, raw: Floats) -> list[str]:
    """Write the conflict column into `raw`, and return any doubt about it."""
    names = columns.names
    for at in columns.unstated_conflicts:
        if (marks := marked(body.texts[at])).any():
            raise InputError(
                f"{names.place(body.lines[marks.argmax()], at)}: this pair is marked, and could "
                f"still be assigned; give {names.option('--conflict-column', at)}, or "
                f"{names.option('--ignore-column', at)}"
            )
    if columns.conflict is None:
        return []
    cells = body.texts[columns.conflict]
    raw[marks := marked(cells)] = CONFLICT
    if not (len(marks) and marks.all()):
        return []
    return [
        f"{names.table.source}: every row is a conflict, marked {some_of(sorted(set(cells)))}; "
        "in the --conflict-column, write no conflict as a blank, 0, no or false"
    ]
