"""The goods that head a wide table's columns, and doubts that they all are goods."""

from collections import Counter
from itertools import takewhile

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, first_repeat, quoted
from privmatch.mechanism.files.ordinals import choice_in
from privmatch.mechanism.files.supply import SupplyFile
from privmatch.mechanism.files.tables.bidder_columns import BidderColumns
from privmatch.mechanism.files.tables.exports import grid_parts
from privmatch.mechanism.files.tables.heading import series_of
from privmatch.mechanism.files.tables.labels import role_of, words_of
from privmatch.mechanism.files.tables.table import Row


def good_names(
    columns: BidderColumns, header: Row, answers: list[int], listed: GoodIndex, shorten: bool
) -> list[str]:
    """With `shorten`, a question in front of every one of them is left out."""
    names, goods = columns.names, [str(header.cell(at)) for at in answers]
    parts = [part for part in map(grid_parts, goods) if part] if shorten and not len(listed) else []
    if len(parts) == len(goods) > 1:
        question = _common_start(goods)
        if len({part[0] for part in parts}) == 1:
            goods = [part[1] for part in parts]
        elif " - " in question:
            goods = [good[question.rindex(" - ") + 3 :] for good in goods]
    if repeat := first_repeat(goods):
        first, again = (answers[good] for good in repeat)
        raise InputError(
            f"{names.table.place(header.line, again)}: {quoted(goods[repeat[1]])} also heads "
            f"{names.table.column_name(first)}; choose the columns with --value-column or "
            "--ignore-column, or give --no-header"
        )
    return goods


def shared_heading(columns: BidderColumns, answers: list[int]) -> str:
    """What all the goods' headings begin or end with, or else the heading in the corner."""
    headings = [columns.names.heading(at) for at in answers]
    corner = columns.names.heading(columns.ids[0]) if columns.ids else ""
    if len(headings) < 2:
        return corner
    ending = _common_start([heading[::-1] for heading in headings])[::-1]
    shared = f"{_common_start(headings)} {ending}".strip(" []-_")
    return shared if len(shared) > 3 else corner


def heading_doubts(
    columns: BidderColumns, answers: list[int], listed: GoodIndex, layout: Layout
) -> list[str]:
    """Nothing is in doubt where the user, or a supply file, has said which columns are goods."""
    names, source = columns.names, columns.names.table.source
    if columns.header is None or layout.value_column or len(listed):
        return []
    headings = {at: names.heading(at) for at in answers}
    what, doubts = "bidder" if layout.transpose else "good", []
    if role_of(headings[answers[-1]]) == "total":
        raise InputError(
            f"{names.table.place(columns.header.line, answers[-1])}: "
            f"{quoted(headings[answers[-1]])} looks like a summary, not a {what}; give "
            f"{names.option('--ignore-column', answers[-1])}, or list it in a supply file"
        )
    odd = _unlike_the_others(headings, what)
    if len(names.headers) > 1:  # A survey's codes say which question each column is part of.
        codes = {at: names.headers[1].cell(at).rpartition("_")[0] for at in answers}
        ((usual, _),) = Counter(codes.values()).most_common(1)
        odd = [at for at in answers if codes[at] != usual]
    if odd:
        doubts.append(
            f"{source}: unlike the others, {names.listing(odd)} may not be a {what}; give "
            f"{names.option('--ignore-column', odd[0])}, or state them all with --value-column"
        )
    if layout.form is None and sum(choice_in(text) is not None for text in headings.values()) > 1:
        doubts.append(
            f"{source}: {names.listing(answers)} were read as goods; give --form choices if their "
            "cells name goods, or else --form wide"
        )
    corner = names.heading(columns.ids[0]) if columns.ids else ""
    if role_of(corner) == "good" and layout.transpose is None and not layout.bidder_column:
        doubts.append(
            f"{source}: each row under {quoted(corner)} was read as a bidder; give --transpose if "
            "the rows are the goods, or else --no-transpose"
        )
    return doubts


def refuse_columns_apart(
    raw: Floats, columns: BidderColumns, answers: list[int], rule: AnswerRule
) -> None:
    """A column wholly outside a scale that others keep to is no reason to widen the scale."""
    low, high = (1, max(raw.shape)) if rule.ranks else sorted(rule.scale)
    outside, names = (raw[:100] < low) | (raw[:100] > high), columns.names
    outside &= np.isfinite(raw[:100])
    if len(raw) > 1 and outside.all(axis=0).any() and not outside.any(axis=0).all():
        at = answers[int(outside.all(axis=0).argmax())]
        raise InputError(
            f"{names.table.source}: unlike the others, {names.listing([at])} is all outside the "
            f"scale {low:g}:{high:g}; give {names.option('--bidder-column', at)} if it holds ids, "
            f"{names.option('--ignore-column', at)} if it is no good, or else --scale"
        )


def long_doubts(
    raw: Floats, headings: list[str] | None, supply: SupplyFile | None, source: str
) -> list[str]:
    """Three columns of numbers may be bidder, good and value, if no pair of those two repeats."""
    if raw.shape[1] != 3 or len(raw) < 3 or (headings and supply):
        return []
    pairs = raw[:10_000, :2]
    whole = bool(np.all(pairs == np.rint(pairs))) and pairs.max() > 1
    if not whole or len(np.unique(pairs, axis=0)) < len(pairs):
        return []
    if len(np.unique(pairs[:, 0])) == len(pairs):
        return []
    return [
        f"{source}: the three columns were read as goods; give --form long if they are bidder, "
        "good and value, or else --form wide"
    ]


def _common_start(texts: list[str]) -> str:
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in shared)


def _unlike_the_others(headings: dict[int, str], what: str) -> list[int]:
    """Columns headed as something else, and a few strays beside a series such as A, B, C."""
    series = {
        at: series_of(text.split("[")[0] if "[" in text[1:] else text)
        for at, text in headings.items()
    }
    ((usual, count),) = Counter(series.values()).most_common(1)
    strays = [at for at in headings if series[at] != usual]
    if count < 2 or len(strays) > count or len({series[at] for at in strays}) < len(strays):
        strays = []
    roles = ("remark", "capacity", "total", "rank") + ("bidder",) * (what == "good")
    labelled = [
        at for at, text in headings.items() if role_of(text) in roles and text.lower() != "no"
    ]
    conflicts = [
        at for at, text in headings.items() if words_of(text) in (["conflict"], ["conflicts"])
    ]
    return sorted({*strays, *labelled, *conflicts})
