"""Which form a market's table has, and so which reader reads it."""

from dataclasses import replace
from itertools import pairwise

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, first_repeat, natural_order
from privmatch.mechanism.files.ordinals import choice_in
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.supply import SupplyFile
from privmatch.mechanism.files.tables.cells import distinct_wholes, is_word, mostly_words
from privmatch.mechanism.files.tables.choices import read_choices
from privmatch.mechanism.files.tables.exports import listed_name
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.long import read_long
from privmatch.mechanism.files.tables.start import TableStart, table_start
from privmatch.mechanism.files.tables.table import TextTable, cells_in, used_columns
from privmatch.mechanism.files.tables.wide import read_wide


def read_table(
    table: TextTable, rule: AnswerRule, supply: SupplyFile | None, layout: Layout
) -> Preferences:
    listed = GoodIndex(supply.goods if supply else [])
    start = table_start(table, rule, listed, layout)
    form, stated = layout.form or _detected(start, listed, layout), start.stated
    if form == "choices" and layout.transpose:
        raise InputError(f"{table.source}: choices have a row per bidder; drop --transpose")
    if form != "long" and stated.good is not None:
        if not layout.transpose:
            raise InputError(
                f"{table.source}: with --form {form}, no one column names the goods; drop "
                "--good-column, or give --transpose if each row is a good"
            )
        start = replace(start, stated=replace(stated, bidders=[stated.good], good=None))
    if form == "wide":
        found = read_wide(start, rule, supply, layout)
    elif supply is None:
        raise InputError(
            f"{table.source}: a {'long table' if form == 'long' else 'table of choices'} needs "
            "--supply FILE, with the columns good and capacity, because a list of goods taken from "
            "the bids would not be private"
            + ("; if the table is wide, give --form wide" if layout.form is None else "")
        )
    else:
        goods = sorted(supply.goods, key=natural_order)  # Whatever the supply file's order.
        found = (read_long if form == "long" else read_choices)(start, rule, goods, layout)
    return replace(found, doubts=[*found.doubts, *(start.export.doubts if start.export else ())])


def _detected(start: TableStart, listed: GoodIndex, layout: Layout) -> str:
    stated, top = start.stated, start.rows[0].without(start.stated.ignored)
    if stated.good is not None and (not layout.transpose or len(stated.values) == 1):
        return "long"
    headings = [cell for cell in top.filled if listed_name(cell, listed) not in listed]
    choices = [at for at, cell in enumerate(top.cells) if choice_in(cell, surely=True)]
    if len(choices) == 1 and not choice_in(" ".join(top.cells[choices[0]].split()[-2:])):
        choices = []  # Such as First Choice Hotel.
    if stated.values:
        choices = [at for at in choices if at in stated.values]
    goods_head_columns = len(headings) < len(top.filled)
    worded = start.headed is not False and all(map(is_word, top.filled))
    if worded and choices and not goods_head_columns:
        raise InputError(
            f"{start.table.place(top.line)}: the cells of {start.names(True).listing(choices)} "
            "seem to name goods; give --form choices with a supply file that lists the goods, or "
            "--form wide if each column is a good"
        )
    if len(stated.values) > 1 or start.export or (worded and len(top.filled) > len(headings) + 1):
        return "wide"
    roles = set(map(role_of, headings))
    cannot_be_wide = len(listed) and not goods_head_columns and len(top.filled) > 2
    if (stated.values or roles & {"value", "rank"}) and ("good" in roles or cannot_be_wide):
        return "long"
    return "long" if _are_triples(start, listed) else "wide"


def _are_triples(start: TableStart, listed: GoodIndex) -> bool:
    """Whether the second of three columns holds names of goods."""
    rows, columns = start.shapes, used_columns(start.shapes)
    if len(columns) != 3 or columns[1] in start.stated.used:
        return False
    heading = rows[0].cell(columns[1])
    if role_of(heading) in ("bidder", "remark"):
        return False
    bidders, goods, values = (cells_in(rows[1:], column) for column in columns)
    if mostly_words(goods) and not mostly_words(values):
        return True
    if is_word(heading) and heading in listed:
        return False
    pairs = list(zip(bidders, goods, strict=True))
    runs = sum(one != other for one, other in pairwise(bidders)) + 1
    grouped = 1 < runs == len(set(bidders)) <= len(pairs) * 2 / 3 and not first_repeat(pairs)
    if grouped and max(distinct_wholes(set(goods)), default=0) > 1:
        raise InputError(
            f"{start.table.source}: the three columns may be bidder, good and value, since the "
            "first repeats; give --form long or --form wide"
        )
    return False
