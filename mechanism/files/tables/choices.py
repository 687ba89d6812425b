"""A table with a row per bidder, whose cells name the goods that she wants, best first."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import combinations

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import CONFLICT, AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, counted, names_in, quoted
from privmatch.mechanism.files.preferences import Preferences, from_bids
from privmatch.mechanism.files.tables.bidder_columns import BidderColumns, bidder_columns
from privmatch.mechanism.files.tables.bidder_rows import checked_ids, valueless_notes
from privmatch.mechanism.files.tables.body import Body, read_body, short_row_notes
from privmatch.mechanism.files.tables.cells import is_no_answer
from privmatch.mechanism.files.tables.choice_columns import ranked_columns
from privmatch.mechanism.files.tables.conflicts import listed_conflicts
from privmatch.mechanism.files.tables.start import TableStart
from privmatch.mechanism.files.tables.table import ColumnsToRead


def read_choices(
    start: TableStart, rule: AnswerRule, goods: list[str], layout: Layout
) -> Preferences:
    """A good that a bidder names twice keeps its first place. A blank leaves its place empty."""
    columns = bidder_columns(start, GoodIndex([]), layout)
    table, names, rows = start.table, columns.names, start.rows[bool(columns.header) :]
    ranked, doubts = ranked_columns(columns, rows, GoodIndex(goods), layout)
    skipped = [at for at in columns.answers if at not in ranked and names.heading(at)]
    columns = replace(columns, skipped=columns.skipped + skipped)
    if not layout.bidder_column:
        columns = replace(columns, people=columns.people + skipped[:1])
    texts = columns.texts + list(ranked)
    wanted = ColumnsToRead(columns.first_line, columns.width, texts, [], names.place, lambda *_: "")
    body = read_body(table, wanted, rule, layout)
    _refuse_shared_ranks(body, columns, ranked)
    order = "each worth 1" if layout.ranks is False else "best first"
    notes = [*columns.notes, f"choices, {order}, in {names.listing(list(ranked))}"]
    notes += ["goods in order of name", *start.notes, *body.notes]
    notes += short_row_notes(table, body, min(ranked) + 1)
    ids, more = checked_ids(body, columns, layout) if columns.ids else (None, [])
    doubts += more
    bids = np.concatenate([_bids(body, columns, at, ranked, goods, rule) for at in ranked])
    if len(ranked) == 1 and layout.ranks is None:
        doubts += _tick_doubts(bids, table.source)
    _, first = np.unique(bids[:, 0] * len(goods) + bids[:, 1], return_index=True)
    if repeats := len(bids) - len(first):
        notes.append(f"first place kept for {counted(repeats, 'repeated choice')}")
    bidders, chosen, ranks = bids[first].T
    if ids is not None:
        idle = np.flatnonzero(np.bincount(bidders, minlength=len(ids)) == 0)
        notes += valueless_notes(columns, body, ids, idle.tolist())
    last = 1 if layout.ranks is False else len(goods)  # Blanks or repeats may push a rank past it.
    raw = np.minimum(ranks, last).astype(float)
    if columns.conflict is not None:
        pairs = listed_conflicts(body, columns.conflict, names, goods)
        bidders, chosen = np.append(bidders, pairs[:, 0]), np.append(chosen, pairs[:, 1])
        raw = np.append(raw, np.full(len(pairs), CONFLICT))
    shape = len(body.lines), len(goods)
    values, conflicts = from_bids(bidders, chosen, raw, shape, rule, lambda _: table.source)
    return Preferences(
        values=values,
        form=f"table of choices, {table.form}",
        notes=notes,
        doubts=doubts,
        goods=goods,
        bidder_names=ids,
        conflicts=conflicts,
    )


def _refuse_shared_ranks(body: Body, columns: BidderColumns, ranked: dict[int, int]) -> None:
    for one, other in combinations(ranked, 2) if len(set(ranked.values())) < len(ranked) else ():
        both = list(map(all, zip(body.texts[one], body.texts[other], strict=True)))
        if ranked[one] == ranked[other] and any(both):
            raise InputError(
                f"{columns.names.table.place(body.lines[both.index(True)])}: "
                f"{columns.names.listing([one, other])} are both choice {ranked[one]}; name one "
                "question's columns with --value-column"
            )


def _tick_doubts(bids: Ints, source: str) -> list[str]:
    """Ticked boxes come in the form's order, so no two bidders order a pair differently."""
    follows = bids[1:, 0] == bids[:-1, 0]
    pairs = set(zip(bids[:-1, 1][follows].tolist(), bids[1:, 1][follows].tolist(), strict=True))
    order: TopologicalSorter[int] = TopologicalSorter()
    for earlier, later in pairs:
        order.add(later, earlier)
    try:
        order.prepare()
    except CycleError:
        return []
    return [
        f"{source}: everyone lists the goods in the same order, as ticked boxes are; give "
        "--no-ranks if each is worth 1, or --ranks if the first is the best"
    ] * bool(pairs)


def _bids(
    body: Body,
    columns: BidderColumns,
    column: int,
    ranked: dict[int, int],
    goods: list[str],
    rule: AnswerRule,
) -> Ints:
    """A row (bidder, good, rank) for each good in a column. A lone one may hold whole rankings."""
    cells, index, names = body.texts[column], GoodIndex(goods), columns.names
    blanks = GoodIndex([word for word, meaning in rule.words.items() if meaning == "blank"])
    named: dict[str, list[int]] = {}
    for cell in dict.fromkeys(cells):
        named[cell] = []
        for name in [cell] if len(ranked) > 1 or cell in blanks else names_in(cell, index):
            if (good := index.find(name)) is not None:
                named[cell].append(good)
            elif name and not is_no_answer(name) and name not in blanks:
                raise InputError(
                    f"{names.place(body.lines[cells.index(cell)], column)}: unknown good "
                    f"{quoted(name)}; list it in the supply file, give --words WORD=blank if it "
                    f"is no choice, or give {names.option('--ignore-column', column)} or "
                    f"{names.option('--bidder-column', column)}"
                )
    lists = list(map(named.__getitem__, cells))
    bidders = np.repeat(np.arange(len(cells)), np.fromiter(map(len, lists), np.int64, len(lists)))
    chosen = np.array([good for each in lists for good in each], dtype=np.int64)
    ranks = ranked[column] + np.arange(len(bidders)) - bidders.searchsorted(bidders)
    return np.stack([bidders, chosen, ranks], axis=1)
