"""The market that a command works on: a file, or a built-in generator."""

import hashlib
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.scale import Scale, parse_scale
from privmatch.mechanism.markets.generators import SEATS_PER_BIDDER, generate_market
from privmatch.mechanism.markets.market import AnyMarket, Market

_GENERATED = re.compile(r"([a-z]+):(\d{1,30})x(\d{1,30})")


@dataclass(frozen=True)
class Loaded:
    market: AnyMarket
    name: str
    description: str
    sha256: str
    scale: Scale = (0, 1)

    @property
    def source(self) -> dict[str, str]:
        return {"name": self.name, "sha256": self.sha256, "read": self.description}


@dataclass(frozen=True)
class MarketSource:
    market: Annotated[
        str | None,
        Argument(
            metavar="MARKET",
            help="A table (CSV, TSV, XLSX, .npy), a PrefLib file, a JSON bundle market, or a "
            f"built-in market such as correlated:50000x10 ({', '.join(SEATS_PER_BIDDER)}).",
        ),
    ] = None
    supply: Annotated[
        str | None,
        Option(metavar="N|FILE", help="Copies of each good, or a file of good, capacity."),
    ] = None
    scale: Annotated[str, Option(metavar="MIN:MAX", help="The public range of values.")] = "0:1"
    bundle_size: Annotated[
        int, Option(metavar="B", help="Each bidder wants her best B distinct goods.")
    ] = 1
    form: Annotated[
        Literal["wide", "long"] | None, Option(help="A row per bidder, or per bidder and good.")
    ] = None
    header: Annotated[bool | None, Option(help="Whether the first row names the goods.")] = None
    id_column: Annotated[
        bool | None, Option(help="Whether the first column names the bidders.")
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark.")] = None
    delimiter: Annotated[str | None, Option(metavar="C", help="What separates the cells.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None

    def load(self, *, default: str | None = None) -> Loaded:
        name = default if self.market is None else self.market
        if name is None:
            raise InputError("no MARKET is given; name a file, or a market such as uniform:1000x5")
        supply = number_or_file(self.supply)
        generated = _GENERATED.fullmatch(name)
        if generated and not Path(name).exists():
            return self._generate(generated, supply)
        if name.lower().endswith(".json"):
            return self._read_bundles(name, supply)
        return self._read_table(name, supply)

    def arguments(self, default: str) -> list[str]:
        """A command line that names the same market."""
        words = [default if self.market is None else self.market]
        for option, value in vars(self).items():
            if option != "market" and value != getattr(MarketSource(), option):
                flag = option.replace("_", "-")
                is_switch = isinstance(value, bool)
                words.append(f"--{'no-' * (not value)}{flag}" if is_switch else f"--{flag}={value}")
        return words

    def _read_table(self, name: str, supply: int | str | None) -> Loaded:
        from privmatch.mechanism.files.read import read_market

        layout = Layout(**{option: getattr(self, option) for option in vars(Layout())})
        scale = parse_scale(self.scale)
        read = read_market(name, supply, scale=scale, bundle_size=self.bundle_size, layout=layout)
        return Loaded(read.market, Path(name).name, read.description, read.sha256, read.scale)

    def _read_bundles(self, name: str, supply: int | str | None) -> Loaded:
        from privmatch.mechanism.files.bundles.read import read_bundle_market

        self._refuse_other_than("supply", source="a JSON bundle market")
        read = read_bundle_market(name, supply)
        return Loaded(read.market, Path(name).name, read.description, read.sha256)

    def _generate(self, spec: re.Match[str], supply: int | str | None) -> Loaded:
        if isinstance(supply, str):
            raise InputError(f"--supply: the built-in market {spec[0]} takes a number, not a file")
        self._refuse_other_than("supply", "bundle_size", source="a built-in market")
        market = generate_market(spec[1], int(spec[2]), int(spec[3]), supply=supply)
        if self.bundle_size != 1:
            market = Market.of(
                market.rows, market.supply, counts=market.counts, bundle_size=self.bundle_size
            )
        description = (
            f"Built-in market {spec[0]}: {market.bidders:,} bidders, {len(market.goods):,} goods, "
            f"supply {market.supply[0]:,} each"
        )
        return Loaded(market, spec[0], description, hashlib.sha256(market.rows.data).hexdigest())

    def _refuse_other_than(self, *options: str, source: str) -> None:
        """An option that would be ignored is an error."""
        usable = replace(MarketSource(self.market), **{o: getattr(self, o) for o in options})
        for option, value in vars(usable).items():
            if getattr(self, option) != value:
                raise InputError(
                    f"--{option.replace('_', '-')} does not apply to {source}; drop it"
                )


def number_or_file(text: str | None) -> int | str | None:
    """A number of copies, or else the name of a file."""
    if text is None or (os.path.lexists(text) and Path(text).is_file()):
        return text
    try:
        copies = float(text)
    except ValueError:
        return text
    if copies < 0 or not copies.is_integer():
        raise InputError(f"--supply is {text}; give a whole number, 0 or more, or a supply file")
    return int(copies)
