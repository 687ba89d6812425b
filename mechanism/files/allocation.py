"""Read an allocation that was made anywhere: a table with the columns bidder and good."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.named_columns import NamedColumns, find_goods, read_columns
from privmatch.mechanism.files.names import (
    as_text,
    bidder_key,
    counted,
    first_repeat,
    quoted,
    some_of,
    tidy,
)
from privmatch.mechanism.files.text import read_bytes
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket


@dataclass(frozen=True, eq=False)
class AllocationReading:
    allocation: Ints
    description: str
    sha256: str


def read_allocation(
    path: str | Path, market: AnyMarket, encoding: str | None = None
) -> AllocationReading:
    """A bundle takes a row for each good. A bidder with no good, or with no row, gets nothing."""
    data, public = read_bytes(path), market.public
    columns = read_columns(data, path, ("bidder", "good"), encoding)
    bidders = _find_bidders(columns, market)
    good_of = find_goods(columns, columns.second, public.goods, ", or an empty cell for none")
    goods = np.array([good_of.get(cell, NO_GOOD) for cell in columns.second], dtype=np.int32)

    slots = _earlier_equals(bidders)
    _refuse_repeats(columns, bidders, slots >= public.bundle_size, public.bundle_size)
    if public.bundle_size > 1:
        holdings = bidders * (len(public.goods) + 1) + goods
        too_many = _earlier_equals(holdings) >= public.copies
        _refuse_repeats(columns, holdings, too_many, public.copies, " with this good")
    allocation = np.full((public.bidders, public.bundle_size), NO_GOOD, dtype=np.int32)
    allocation[bidders, slots] = goods
    description = f"{counted(len(bidders), 'row')}, {columns.description}"
    if missing := public.bidders - int((slots == 0).sum()):
        description += f"; {counted(missing, 'bidder')} with no row got nothing"
    return AllocationReading(allocation, description, hashlib.sha256(data).hexdigest())


def _find_bidders(columns: NamedColumns, market: AnyMarket) -> Ints:
    if getattr(market, "bidder_names", ()) is None:  # They are numbered, which needs no index.
        with suppress(ValueError, OverflowError):
            numbers = np.array(list(map(int, columns.first)), dtype=np.int64)
            if ((numbers >= 1) & (numbers <= market.public.bidders)).all():
                return numbers - 1
    names = list(map(market.bidder_name, range(market.public.bidders)))
    index = {name: bidder for bidder, name in enumerate(names)}
    if len(index) < len(names) and (repeat := first_repeat(names)):
        raise InputError(
            f"the market has two bidders named {quoted(names[repeat[0]])}, so an allocation cannot "
            "name either; give each her own id"
        )
    bidders = np.array([index.get(cell, -1) for cell in columns.first], dtype=np.int64)
    if (bidders < 0).any():
        written = {tidy(as_text(name)): bidder for name, bidder in index.items()}
        index = {bidder_key(name): bidder for name, bidder in index.items()} | written | index
    for row in np.flatnonzero(bidders < 0).tolist():
        name = tidy(columns.first[row])
        found = index.get(name, index.get(bidder_key(name), index.get(name.removeprefix("'"))))
        if found is None:
            raise InputError(
                f"{columns.place(row)}: unknown bidder {quoted(name)}; "
                f"use the market's names, {some_of(names)}"
            )
        bidders[row] = found
    return bidders


def _earlier_equals(keys: Ints) -> Ints:
    """For each key, how many equal ones come before it."""
    order = np.argsort(keys, kind="stable")
    earlier = np.empty(len(keys), dtype=np.int64)
    earlier[order] = np.arange(len(keys)) - keys[order].searchsorted(keys[order])
    return earlier


def _refuse_repeats(
    columns: NamedColumns, keys: Ints, too_many: Bools, most: int, which: str = ""
) -> None:
    if too_many.any():
        row = int(too_many.argmax())
        first = columns.table.row_name(columns.lines[int((keys == keys[row]).argmax())])
        raise InputError(
            f"{columns.place(row)}: bidder {quoted(columns.first[row])} is repeated{which}, from "
            f"{first}; keep at most {counted(most, 'row')}"
        )
