"""Read a price for each good: a table with the columns good and price, or `optimum --json`."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.json_text import parse_json
from privmatch.mechanism.files.named_columns import find_goods, read_columns
from privmatch.mechanism.files.names import first_repeat, quoted, some_of, tidy
from privmatch.mechanism.files.text import decode, read_bytes


def read_prices(path: str | Path, goods: Sequence[str], encoding: str | None = None) -> Floats:
    data = read_bytes(path)
    if Path(path).suffix.lower() == ".json":
        return _from_optimum(decode(data, str(path))[0], str(path), goods)
    columns = read_columns(data, path, ("good", "price"), encoding)
    good_of = find_goods(columns, columns.first, goods)
    listed = [good_of.get(cell) for cell in columns.first]
    if None in listed:
        raise InputError(f"{columns.place(listed.index(None))}: the good has no name; fill it in")
    if repeat := first_repeat(listed):
        raise InputError(
            f"{columns.place(repeat[1])}: good {quoted(columns.first[repeat[1]])} is repeated, "
            f"from {columns.table.row_name(columns.lines[repeat[0]])}; keep one row"
        )
    prices = np.full(len(goods), np.nan)
    for row, (good, cell) in enumerate(zip(listed, columns.second, strict=True)):
        # Where a comma does not separate cells, or is quoted, it is the decimal mark.
        prices[good] = _price(tidy(cell).replace(",", ".", 1), columns.place(row))
    if missing := [goods[good] for good in np.flatnonzero(np.isnan(prices)).tolist()]:
        raise InputError(f"{path}: no price for {some_of(missing)}; add a row for each good")
    return prices


def _from_optimum(text: str, source: str, goods: Sequence[str]) -> Floats:
    stored = parse_json(text, source)
    if isinstance(stored, dict) and stored.get("good_names") == list(goods):
        prices = stored.get("prices")
        if isinstance(prices, list) and len(prices) == len(goods):
            return np.array(
                [_price(str(x), f"{source}, prices[{at}]") for at, x in enumerate(prices)]
            )
    raise InputError(
        f"{source}: this is not what `privmatch optimum --json` prints for these goods; "
        "give that, or a table with the columns good and price"
    )


def _price(text: str, place: str) -> float:
    try:
        price = float(text)
    except ValueError:
        price = math.nan
    if not 0 <= price < math.inf:
        raise InputError(f"{place}: {quoted(text)} is not a price; give a number, 0 or more")
    return price
