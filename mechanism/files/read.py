"""Read a market from a file of any supported form."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, counted
from privmatch.mechanism.files.npy import MAGIC, read_npy
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.preflib.ballots import is_preflib, read_preflib
from privmatch.mechanism.files.scale import Scale, checked_scale, show_scale
from privmatch.mechanism.files.supply import SupplyFile, read_supply
from privmatch.mechanism.files.tables.long import is_long, read_long
from privmatch.mechanism.files.tables.opening import is_workbook, open_table
from privmatch.mechanism.files.tables.titles import below_titles
from privmatch.mechanism.files.tables.wide import read_wide
from privmatch.mechanism.files.text import decode, read_bytes
from privmatch.mechanism.markets.market import Market

_DETECT = Layout()


@dataclass(frozen=True)
class Reading:
    """A market, and how its file was read. Of these, only the scale is public."""

    market: Market
    description: str
    """One line for the user to check."""
    sha256: str
    """Of the market file's bytes."""
    scale: Scale


def read_market(
    path: str | Path,
    supply: int | str | Path | None,
    *,
    scale: Scale = (0, 1),
    bundle_size: int = 1,
    layout: Layout = _DETECT,
) -> Reading:
    """Read a table, a `.npy` array or a PrefLib file.

    `supply` is the number of copies of every good, or the path of a supply file. `scale` is the
    public range of the file's values, which is mapped onto [0, 1].
    """
    scale = checked_scale(scale)
    data = read_bytes(path)
    if supply is None:
        raise InputError(f"{path}: no supply is given; add --supply N or --supply FILE")
    supplies = read_supply(supply, layout)
    listed = supplies.goods if isinstance(supplies, SupplyFile) else None
    with ThreadPoolExecutor(1) as beside:  # Hashing takes as long as all the rest of a .npy file.
        digest = beside.submit(hashlib.sha256, data)
        found = _read_preferences(data, str(path), scale, listed, layout)
        market = Market.of(
            found.values,
            supplies.capacities_for(found) if isinstance(supplies, SupplyFile) else supplies,
            counts=found.counts,
            goods=found.goods,
            bidder_names=found.bidder_names,
            bundle_size=bundle_size,
        )
    facts = [
        counted(market.bidders, "bidder"),
        counted(len(market.goods), "good"),
        f"scale {show_scale(scale)}",
        *found.notes,
    ]
    return Reading(market, f"{found.form}: {', '.join(facts)}", digest.result().hexdigest(), scale)


def _read_preferences(
    data: bytes, source: str, scale: Scale, listed: list[str] | None, layout: Layout
) -> Preferences:
    suffix = Path(source).suffix.lower().removeprefix(".")
    if data.startswith(MAGIC) or suffix == "npy":
        _refuse_table_options(source, layout)
        return read_npy(data, source, scale)
    if not is_workbook(data) and is_preflib(data, suffix):
        _refuse_table_options(source, layout)
        if scale != (0, 1):
            raise InputError(f"{source}: a PrefLib file's values come from ranks; drop --scale")
        return read_preflib(*decode(data, source, layout.encoding), source, suffix)
    table = open_table(data, source, layout)
    rows, index = below_titles(table), GoodIndex(listed or [])
    if layout.form == "long" or (layout.form is None and is_long(table, rows, index)):
        return read_long(table, rows, scale, listed, layout)
    return read_wide(table, rows, scale, index, layout)


def _refuse_table_options(source: str, layout: Layout) -> None:
    given = {
        "--form long": layout.form == "long",
        "--header": layout.header,
        "--id-column": layout.id_column,
        "--delimiter": layout.delimiter,
        "--sheet": layout.sheet,
    }
    for option in filter(given.get, given):
        raise InputError(f"{source}: this is not a text table or a workbook; drop {option}")
