"""Read a market from a file."""

import csv
import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mechanism.errors import InputError
from mechanism.files.layout import Layout
from mechanism.files.scale import Scale, rescale
from mechanism.files.text import read_text
from mechanism.markets.market import Market


@dataclass(frozen=True)
class Reading:
    """A market, and how its file was read."""

    market: Market
    description: str
    sha256: str
    scale: Scale


def read_market(
    path: str | Path,
    supply: int | str | Path | None,
    *,
    scale: Scale = (0, 1),
    bundle_size: int = 1,
    layout: Layout = Layout(),  # noqa: B008
) -> Reading:
    """Read a PrefLib file, a `.npy` array, or a CSV table with a header and an id column."""
    path = Path(path)
    if supply is None:
        raise InputError(f"{path}: no supply is given; add --supply N or --supply FILE")
    counts, names = None, None
    if path.suffix == ".npy":
        values = rescale(np.load(path).astype(float), scale, lambda *at: f"{path}, {at}")
        goods = [str(good + 1) for good in range(values.shape[1])]
    elif path.suffix == ".csv":
        header, *rows = csv.reader(read_text(path).splitlines())
        goods, names = header[1:], [row[0] for row in rows]
        raw = np.array([row[1:] for row in rows], dtype=float)
        values = rescale(raw, scale, lambda *at: f"{path}, {at}")
    else:
        text = read_text(path)
        goods = re.findall(r"ALTERNATIVE NAME (\d+):", text)
        lines = re.findall(r"(?m)^(\d+):(.*)", text)
        counts = [int(count) for count, _ in lines]
        values = np.zeros((len(lines), len(goods)))
        for row, (_, order) in zip(values, lines, strict=True):
            groups = [re.findall(r"\d+", group) for group in re.findall(r"\{.*?\}|\d+", order)]
            above = 0
            for place, group in enumerate(groups):
                loss = place / (len(groups) - 1) if path.suffix == ".cat" else above / len(goods)
                row[[goods.index(good) for good in group]] = 1 - loss
                above += len(group)
    copies: int | list[int]
    if isinstance(supply, int):
        copies = supply
    else:
        listed = dict(csv.reader(read_text(supply).splitlines()))
        copies = [int(listed[good]) for good in goods]
    market = Market.of(
        values, copies, counts=counts, goods=goods, bidder_names=names, bundle_size=bundle_size
    )
    description = f"{market.bidders:,} bidders, {len(goods):,} goods"
    return Reading(market, description, hashlib.sha256(path.read_bytes()).hexdigest(), scale)
