"""The markets that `match` is run on, each as a command line and as what that should mean."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.market.hard_cases import allocating
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.files.scale import Scale
from privmatch.mechanism.interface import AnyMechanism, can_be_truthful
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.parameters import Parameters

SMALL, LARGE, HUGE = 600, 2**16 + 2**12, 2**21 + 1
"""Bidders. `LARGE` is past every block in which a release reads, draws or writes."""
BUILT_IN_SIZES = ((SMALL, 3, 100), (1, 1, 1))
"""Bidders, goods and supply."""
SCALE = (1, 9)
OTHER_FILES = (("wide", (0, 1)), ("long", (0, 1)), ("long", SCALE), ("npy", (0, 1)), ("npy", SCALE))
"""Forms and scales, beside the wide table on `SCALE` that most tests use."""
GOODS = ("-attic", "cellar", 'hall, "east"', "Zoë’s room")
"""In order of name, as a long table has them."""
FORMULAS = ("=1+1", "@desk", "-attic")
"""Names that a spreadsheet would run, so a file must put an apostrophe before them."""
_NAMES = ("zed", "=1+1", 'Ó, "Bríd"', "@desk", "007")
_UNUSUAL = Parameters(epsilon=0.75, gamma=0.004, alpha=0.125, rho=0.02, rounds=2, min_value=0.25)
"""None is a default, so an option that `match` drops will show."""


@dataclass(frozen=True, eq=False)
class Scene:
    market: Market
    parameters: Parameters
    source: list[str]
    """The arguments that name the market. {folder} stands for where its `files` are."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    scale: Scale = (0, 1)

    def arguments(self, folder: Path) -> list[str]:
        """This writes the files. Every scene has the same paths, which a release may record."""
        for name, contents in self.files.items():
            (folder / name).write_bytes(contents)
        chosen = asdict(self.parameters).items()
        flags = {f"--{key.replace('_', '-')}": v for key, v in chosen}
        options = [
            flag if v is True else f"{flag}={v}"
            for flag, v in flags.items()
            if v is not None and v is not False
        ]
        source = [each.format(folder=folder) for each in self.source]
        return [*source, f"--bundle-size={self.market.bundle_size}", *options]

    @classmethod
    def of(
        cls,
        mechanism: AnyMechanism,
        values: Floats,
        form: str = "wide",
        scale: Scale = SCALE,
        *,
        uneven: bool = False,
    ) -> Self:
        """A file of `values`, stated on `scale`. NaN is no answer.

        `uneven` supplies have a good for everyone, one too scarce to offer, and one with no copies.
        """
        bidders, (low, high) = len(values), scale
        names = [*_NAMES, *(f"b{bidder}" for bidder in range(len(_NAMES), bidders))]
        supply = [bidders // share for share in (5, 4, 6, 7)]
        supply = [supply[0], bidders, 1, 0] if uneven else supply
        size = 2 if profile_of(mechanism).serves_bundles else 1
        market = Market.of(
            np.nan_to_num(values), supply, goods=GOODS, bidder_names=names, bundle_size=size
        )
        stated, name = low + values * (high - low), "values.csv"
        if form == "npy":
            market = Market.of(values, supply, bundle_size=size)
            name, table = "values.npy", io.BytesIO()
            np.save(table, stated)
            files = {name: table.getvalue()}
        else:
            files = {name: _csv(_rows(names, stated, form, low))}
        listed = [*zip(market.goods, supply, strict=True)][::-1]
        files["supply.csv"] = _csv([("good", "capacity"), *listed])
        source = [f"{{folder}}/{name}", "--supply={folder}/supply.csv"]
        source += [f"--scale={low:g}:{high:g}"] * (scale != (0, 1))
        return cls(market, allocating(mechanism, market.public, _UNUSUAL), source, files, scale)


def _rows(names: list[str], stated: Floats, form: str, low: float) -> list[Sequence[object]]:
    """A long table leaves out what is worth nothing, but for one row that names each bidder."""
    table = zip(names, stated.tolist(), strict=True)
    if form == "wide":
        rows = ((name, *("" if math.isnan(v) else v for v in row)) for name, row in table)
        return [("bidder", *GOODS), *rows]
    bids = (
        (name, GOODS[good], row[good])
        for name, row in table
        for good in (2, 0, 1, 3)
        if row[good] > low or good == 1
    )
    return [("bidder", "good", "value"), *bids]


def _csv(rows: Sequence[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def middling_values(bidders: int, rng: np.random.Generator) -> Floats:
    """Nobody uses the top of the scale, or wants the last good."""
    values = rng.integers(0, 7, (bidders, len(GOODS))) / 8
    values[:, -1] = 0
    return values


def neighbours(values: Floats) -> list[Floats]:
    """The first bidder wants everything as much as can be, or answers nothing, or is a twin."""
    replaced = [values.copy() for _ in range(3)]
    for each, row in zip(replaced, (1, np.nan, values[-1]), strict=True):
        each[0] = row
    return replaced


def built_in_scene(
    mechanism: AnyMechanism, bidders: int, goods: int, supply: int, asked: Parameters
) -> Scene:
    """It needs no file, and its bidders have numbers in place of names."""
    market = generate_market("identical", bidders, goods, supply=supply)
    chosen = replace(asked, epsilon=min(asked.epsilon, 1), rounds=None, calibration="tight")
    chosen = replace(chosen, truthful=asked.truthful and can_be_truthful(mechanism))
    source = [f"identical:{bidders}x{goods}", f"--supply={supply}"]
    return Scene(market, allocating(mechanism, market.public, chosen), source)
