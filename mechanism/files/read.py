"""Read a market from a file of any supported form."""

import hashlib
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule, parse_words
from privmatch.mechanism.files.doubts import ReadingWarning
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import counted, quoted
from privmatch.mechanism.files.npy import MAGIC, read_npy
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.preflib.ballots import is_preflib, read_preflib
from privmatch.mechanism.files.scale import Scale, checked_scale, show_scale
from privmatch.mechanism.files.supply import SupplyFile, read_supply
from privmatch.mechanism.files.tables.forms import read_table
from privmatch.mechanism.files.tables.opening import is_workbook, open_table
from privmatch.mechanism.files.text import decode, read_bytes
from privmatch.mechanism.markets.market import Market

_DETECT = Layout()
_FOR_ANY_FILE = ("form", "encoding", "decimal", "supply_good_column", "capacity_column")


@dataclass(frozen=True)
class Reading:
    """A market, and how its file was read. Of these, only the scale and the rule are public."""

    market: Market
    description: str
    """One line for the user to check."""
    sha256: str
    """Of the market file's bytes."""
    scale: Scale
    doubts: tuple[str, ...] = ()
    """Each way in which the reading may be wrong, with the option that settles it."""
    rule: AnswerRule = field(default_factory=AnswerRule)


def read_market(
    path: str | Path,
    supply: int | str | Path | None,
    *,
    scale: Scale = (0, 1),
    bundle_size: int = 1,
    layout: Layout = _DETECT,
) -> Reading:
    """Read a market from a text table, an `.xlsx` workbook, a `.npy` array or a PrefLib file.

    Args:
        path: The file with the bidders' values.
        supply: The number of copies of every good, or the path of a table with the columns `good`
            and `capacity`.
        scale: The public range of the file's values, as (worst, best), which is mapped onto
            [0, 1]. Give `(1, 5)` for ratings from 1 to 5, or `(5, 1)` for costs.
        bundle_size: The most goods that a bidder may hold, as in `Market.of`.
        layout: What you state about the file. By default everything is detected.

    Returns:
        An object whose `market` is the `Market`. Its `description` is one line that says how the
        file was read, for you to check. Its `doubts` are the ways in which that reading may be
        wrong, each with the option that settles it; each is also issued as a `UserWarning`.

    Raises:
        InputError: A file cannot be read, is malformed or is too large, or it can be read in two
            ways. The message names the place, and the option that would settle it.
    """
    reading = read_quietly(path, supply, scale, bundle_size, layout)
    for doubt in reading.doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=2)
    return reading


def read_quietly(
    path: str | Path,
    supply: int | str | Path | None,
    scale: Scale,
    bundle_size: int,
    layout: Layout,
) -> Reading:
    """As `read_market`, for a caller that shows the doubts itself."""
    scale, ranks = checked_scale(scale), bool(layout.ranks) or layout.form == "choices"
    rule = AnswerRule((0, 1) if ranks else scale, ranks, parse_words(layout.words), layout.blank)
    data = read_bytes(path)
    if supply is None:
        raise InputError(f"{path}: no supply is given; add --supply N or --supply FILE")
    supplies = read_supply(supply, layout)
    listed = supplies if isinstance(supplies, SupplyFile) else None
    with ThreadPoolExecutor(1) as beside:  # Hashing takes as long as all the rest of a .npy file.
        digest = beside.submit(hashlib.sha256, data)
        found = _read_preferences(data, str(path), rule, listed, layout)
        conflicts = (
            found.conflicts if found.conflicts is not None and len(found.conflicts) else None
        )
        market = Market.of(
            found.values,
            supplies.capacities_for(found) if isinstance(supplies, SupplyFile) else supplies,
            counts=found.counts,
            goods=found.goods,
            bidder_names=found.bidder_names,
            bundle_size=bundle_size,
            conflicts=conflicts,
        )
    facts = [counted(market.bidders, "bidder"), counted(len(market.goods), "good"), *rule.notes]
    facts += ["--scale not used"] * (scale != rule.scale)
    facts += [] if conflicts is None else [counted(len(conflicts), "conflict")]
    facts += [*found.notes, *(listed.notes if listed else ())]
    description = f"{found.form}: {', '.join(facts)}{_example(market, found, rule, layout)}"
    doubts = (*found.doubts, *_emptiness_doubts(market, path))
    return Reading(market, description, digest.result().hexdigest(), rule.scale, doubts, rule)


def _read_preferences(
    data: bytes, source: str, rule: AnswerRule, supply: SupplyFile | None, layout: Layout
) -> Preferences:
    suffix = Path(source).suffix.lower().removeprefix(".")
    is_array = data.startswith(MAGIC) or suffix == "npy"
    if not is_array and (is_workbook(data) or not is_preflib(data, suffix)):
        return read_table(open_table(data, source, layout), rule, supply, layout)
    kind = "not a text table or a workbook"
    if layout.form not in (None, "wide"):
        raise InputError(f"{source}: this is {kind}; drop --form {layout.form}")
    usable = _FOR_ANY_FILE + ("ranks", "blank", "transpose") * is_array
    layout.refuse_other_than(*usable, source=source, kind=kind)
    if is_array:
        return read_npy(data, source, rule, layout)
    if rule.scale != (0, 1):
        raise InputError(f"{source}: a PrefLib file's values come from ranks; drop --scale")
    return read_preflib(*decode(data, source, layout.encoding), source, suffix)


def _example(market: Market, found: Preferences, rule: AnswerRule, layout: Layout) -> str:
    """One bidder's best and worst good, which show at once if the scale is upside down."""
    for bidder in range(min(market.bidders, 100)):
        values = market.row(bidder)
        if np.ptp(values):
            best, worst = (quoted(market.goods[at]) for at in (values.argmax(), values.argmin()))
            example = (
                f". Bidder {quoted(market.bidder_name(bidder))} likes {best} best (worth "
                f"{values.max():.3g}) and {worst} least ({values.min():.3g})"
            )
            settled = found.counts is not None or rule.ranks or rule.words or layout.ranks is False
            if settled or rule.scale[0] > rule.scale[1]:
                return example
            return f"{example}; if low is good, give --scale {show_scale(rule.scale[::-1])}"
    return ""


def _emptiness_doubts(market: Market, path: str | Path) -> list[str]:
    if not market.bidders:
        return [f"{path}: there are no bidders; export it again, or check --header and --sheet"]
    return []
