"""The markets that `match` is run on, each as a command line and as what that should mean."""

import csv
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market, PublicFacts
from privmatch.mechanism.parameters import Parameters

SMALL, LARGE, HUGE = 600, 2**16 + 2**12, 2**21 + 1
"""Bidders. `LARGE` is past every block in which a release reads, draws or writes."""
SCALE = (1, 9)
GOODS = ("Zoë’s room", 'hall, "east"', "-attic", "cellar")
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
    """The arguments that name the market."""
    stated: Floats | None = None
    """The values as a file states them, on `SCALE`. NaN is a blank."""

    @property
    def arguments(self) -> list[str]:
        chosen = asdict(self.parameters).items()
        options = [
            f"--{key.replace('_', '-')}={value}" for key, value in chosen if value is not None
        ]
        return [*self.source, f"--bundle-size={self.market.bundle_size}", *options]

    @classmethod
    def of(cls, mechanism: AnyMechanism, stated: Floats, folder: Path) -> Self:
        """Write `stated` to a new CSV file in `folder`, with a file of supplies beside it."""
        bidders, (low, high) = len(stated), SCALE
        names = [*_NAMES, *(f"b{bidder}" for bidder in range(len(_NAMES), bidders))]
        supply = [bidders // share for share in (5, 4, 6, 7)]
        size = 2 if profile_of(mechanism).serves_bundles else 1
        values = np.nan_to_num((stated - low) / (high - low))
        market = Market.of(values, supply, goods=GOODS, bidder_names=names, bundle_size=size)
        cells = np.array(["", *map(str, range(1, high + 1))])[np.nan_to_num(stated).astype(int)]
        files = {
            "values": [("bidder", *GOODS), *zip(names, *cells.T.tolist(), strict=True)],
            "supply": [("good", "capacity"), *zip(GOODS[::-1], supply[::-1], strict=True)],
        }
        folder.mkdir()
        for name, rows in files.items():
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
        source = [f"{folder}/values.csv", f"--supply={folder}/supply.csv", f"--scale={low}:{high}"]
        return cls(market, _allocating(mechanism, market.public, _UNUSUAL), source, stated)


def middling_values(bidders: int, rng: np.random.Generator) -> Floats:
    """Nobody uses the top of the scale, or wants the last good."""
    stated = rng.integers(SCALE[0], SCALE[1] - 1, (bidders, len(GOODS))).astype(float)
    stated[:, -1] = SCALE[0]
    return stated


def neighbours(stated: Floats) -> list[Floats]:
    """The first bidder wants everything as much as can be, or answers nothing, or is a twin."""
    replaced = [stated.copy() for _ in range(3)]
    for each, row in zip(replaced, (SCALE[1], np.nan, stated[-1]), strict=True):
        each[0] = row
    return replaced


def built_in_scene(
    mechanism: AnyMechanism, bidders: int, goods: int, supply: int, asked: Parameters
) -> Scene:
    """It needs no file, and its bidders have numbers in place of names."""
    market = generate_market("identical", bidders, goods, supply=supply)
    chosen = replace(asked, epsilon=min(asked.epsilon, 1), rounds=None, calibration="tight")
    source = [f"identical:{bidders}x{goods}", f"--supply={supply}"]
    return Scene(market, _allocating(mechanism, market.public, chosen), source)


def _allocating(mechanism: AnyMechanism, public: PublicFacts, parameters: Parameters) -> Parameters:
    """With ε doubled until the reserve leaves half of every supply."""
    while 2 * mechanism.calibrate(public, parameters).reserve > min(public.supply):
        if parameters.epsilon > 10**9:
            break
        parameters = replace(parameters, epsilon=2 * parameters.epsilon)
    return parameters
