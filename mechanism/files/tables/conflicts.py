"""Pairs of a bidder and a good that must never be assigned."""

from collections.abc import Sequence

import numpy as np

from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import GoodIndex, names_in, quoted, some_of
from privmatch.mechanism.files.tables.body import Body
from privmatch.mechanism.files.tables.cells import as_number, is_no_answer
from privmatch.mechanism.files.tables.column_names import ColumnNames
from privmatch.mechanism.files.tables.labels import words_of


def heads_conflicts(heading: str) -> bool:
    return any(word.startswith("conflict") or word == "coi" for word in words_of(heading))


def says_none(cell: str) -> bool:
    return cell.casefold() in ("", "no", "n") or as_number(cell) == 0 or is_no_answer(cell)


def marked(cells: list[str]) -> Bools:
    """In a row per bid, any mark is a conflict, unless it says that there is none."""
    marks = {cell: not says_none(cell) for cell in set(cells)}
    return np.fromiter(map(marks.__getitem__, cells), bool, len(cells))


def listed_conflicts(body: Body, column: int, names: ColumnNames, goods: Sequence[str]) -> Ints:
    """In a row per bidder, a cell names the goods, separated by semicolons or commas."""
    index, pairs = GoodIndex(goods), []
    for bidder, cell in enumerate(body.texts[column]):
        if cell not in index and says_none(cell):
            continue
        for name in names_in(cell, index):
            if (good := index.find(name)) is not None:
                pairs.append((bidder, good))
            else:
                raise InputError(
                    f"{names.place(body.lines[bidder], column)}: unknown good {quoted(name)}; "
                    f"list conflicts with semicolons between them, from {some_of(goods)}"
                )
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)
