"""A table with a row per bidder and a column per good, or the other way round."""

import math
from functools import partial

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Bools
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import CONFLICT, AnswerRule
from privmatch.mechanism.files.doubts import blank_doubts, direction_doubts_by_row
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, counted
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.supply import SupplyFile
from privmatch.mechanism.files.tables.bidder_columns import BidderColumns, bidder_columns
from privmatch.mechanism.files.tables.bidder_rows import checked_ids, joined_ids, valueless_notes
from privmatch.mechanism.files.tables.body import Body, read_body, short_row_notes
from privmatch.mechanism.files.tables.conflicts import listed_conflicts
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.remedies import remedy
from privmatch.mechanism.files.tables.start import TableStart
from privmatch.mechanism.files.tables.table import ColumnsToRead
from privmatch.mechanism.files.tables.wide_goods import (
    good_names,
    heading_doubts,
    long_doubts,
    refuse_columns_apart,
    shared_heading,
)


def read_wide(
    start: TableStart, rule: AnswerRule, supply: SupplyFile | None, layout: Layout
) -> Preferences:
    """A transposed table is read as it stands, and turned at the end."""
    table, turned = start.table, bool(layout.transpose)
    listed = GoodIndex(supply.goods if supply and not turned else [])
    columns = bidder_columns(start, listed, layout)
    names, header, answers = columns.names, columns.header, sorted(columns.answers)
    if not turned:
        limits.GOODS.enforce(len(header.filled) - 1 if header else columns.width, table.source)
    advice = partial(remedy, names, listed, layout)
    wanted = ColumnsToRead(
        columns.first_line, columns.width, columns.texts, answers, names.place, advice
    )
    body = read_body(table, wanted, rule, layout)
    gaps = not math.isfinite(body.numbers.sum())
    blank = np.isnan(body.numbers) if gaps else np.broadcast_to(False, body.numbers.shape)
    kept = _filled_or_headed(columns, answers, body, blank if gaps else blank[:1])
    if not header and (len(listed) == len(kept) or layout.value_column):  # Either vouches for them.
        kept[:] = True
    answers = [column for column, keep in zip(answers, kept, strict=True) if keep]
    notes = [*columns.notes, f"value {names.listing(answers)}", *start.notes, *body.notes]
    notes += short_row_notes(table, body, answers[-1] + 1)
    if not kept.all():
        notes.append(f"{counted(len(kept) - len(answers), 'empty column')} skipped")
    # Stored allocations name the goods of a table of plain numbers by their whole headings.
    shorten = bool(start.export or rule.ranks or rule.words)
    headings = good_names(columns, header, answers, listed, shorten) if header else None
    doubts, ids = heading_doubts(columns, answers, listed, layout), None
    if columns.ids:
        row = None
        if supply and headings and not layout.bidder_column:
            row = _supplies_row(body, columns, kept, headings, supply)
        if row is not None:
            notes.append(f"{table.row_name(body.lines[row])} skipped, as it repeats the supplies")
            rest = slice(1, None) if row == 0 else slice(-1)
            body, blank = body.only(rest), blank[rest]
        ids, more = checked_ids(body, columns, layout)
        doubts += more
        if gaps:
            notes += valueless_notes(columns, body, ids, np.flatnonzero(blank.all(axis=1)).tolist())
    raw = body.numbers if kept.all() else body.numbers[:, kept]
    if not (columns.ids or layout.form or turned):
        doubts += long_doubts(raw, headings, supply, table.source)
    if columns.conflict is not None:
        if turned:
            raise InputError(
                f"{table.source}: with --transpose, write conflict in the cells themselves; "
                "drop --conflict-column"
            )
        goods = headings or [str(good + 1) for good in range(len(answers))]
        pairs = listed_conflicts(body, columns.conflict, names, goods)
        raw[pairs[:, 0], pairs[:, 1]], gaps = CONFLICT, True
    doubts += blank_doubts(gaps and bool(np.isnan(raw).any()), table.source, rule)
    by_bidder, question = raw.T if turned else raw, shared_heading(columns, answers)
    if not by_bidder.shape[1]:
        raise InputError(f"{table.source}: no row of values; add one for each good")
    doubts += direction_doubts_by_row(by_bidder, question, table.source, rule, layout)
    conflicts = np.argwhere(np.isneginf(by_bidder)) if gaps else None
    refuse_columns_apart(raw, columns, answers, rule)
    values = rule.worth(
        raw, by_bidder.shape[1], lambda row, good: names.place(int(body.lines[row]), answers[good])
    )
    return Preferences(
        values=values.T if turned else values,
        form=f"{'transposed ' * turned}wide table, {table.form}",
        notes=notes,
        doubts=doubts,
        goods=ids if turned else headings,
        bidder_names=headings if turned else ids,
        conflicts=conflicts,
    )


def _filled_or_headed(
    columns: BidderColumns, answers: list[int], body: Body, blank: Bools
) -> Bools:
    """Which `answers` are goods: those with a heading or, without a header, with a value."""
    table, header = columns.names.table, columns.header
    used = kept = np.asarray(~blank.all(axis=0))
    if header:
        kept = np.array([bool(header.cell(column)) for column in answers], dtype=bool)
        for stray in np.flatnonzero(used & ~kept)[:1].tolist():
            raise InputError(
                f"{table.place(body.lines[np.argmin(blank[:, stray])], answers[stray])}: a value "
                f"in a column that has no heading; name the good in {table.row_name(header.line)}, "
                f"or give {columns.names.option('--ignore-column', answers[stray])}"
            )
    if not kept.any():
        raise InputError(
            f"{table.source}: no column of values; name them with --value-column, or give "
            "--delimiter"
        )
    return kept


def _supplies_row(
    body: Body, columns: BidderColumns, kept: Bools, goods: list[str], supply: SupplyFile
) -> int | None:
    """A first or last row that is labelled as the supplies, and agrees with the supply file."""
    ids, index = joined_ids(body, columns.ids), GoodIndex(supply.goods)
    for row in (0, len(ids) - 1) if ids else ():
        if role_of(ids[row]) == "capacity":
            copies = [
                None if at is None else supply.capacities[at] for at in map(index.find, goods)
            ]
            if body.numbers[row, kept].tolist() == copies:
                return row
    return None
