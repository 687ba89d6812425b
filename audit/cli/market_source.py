"""The market that a command works on: a file, or a built-in generator."""

import hashlib
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from privmatch.audit.cli.groups import flags_of
from privmatch.audit.cli.output import warn
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.scale import parse_scale
from privmatch.mechanism.markets.generators import SEATS_PER_BIDDER, generate_market
from privmatch.mechanism.markets.market import AnyMarket, Market

_GENERATED = re.compile(r"([a-z]+):(\d{1,30})x(\d{1,30})")


def _column(help: str) -> Any:
    return Option(metavar="COLUMN", help=help)


@dataclass(frozen=True)
class Loaded:
    market: AnyMarket
    name: str
    description: str
    sha256: str
    rule: AnswerRule = field(default_factory=AnswerRule)
    doubts: tuple[str, ...] = ()
    is_invented: bool = False

    @property
    def source(self) -> dict[str, str]:
        doubts = {"warnings": ". ".join(self.doubts)} if self.doubts else {}
        return {"name": self.name, "sha256": self.sha256, "read": self.description, **doubts}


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
    scale: Annotated[
        str, Option(metavar="WORST:BEST", help="The public range of values: 1:5, or 5:1 for costs.")
    ] = "0:1"
    bundle_size: Annotated[
        int, Option(metavar="B", help="Each bidder wants her best B distinct goods.")
    ] = 1
    ranks: Annotated[bool | None, Option(help="Whether the cells are ranks, 1 the best.")] = None
    words: Annotated[
        str | None,
        Option(
            metavar="WORD=V,...",
            help="Such as Yes=1,Maybe=0.5,No=0. V is in the scale, or is blank or conflict.",
        ),
    ] = None
    blank: Annotated[
        float | None, Option(metavar="V", help="What no answer stands for. By default the worst.")
    ] = None
    form: Annotated[
        Literal["wide", "long", "choices"] | None,
        Option(help="A column per good; a row per bid; or cells that name goods, best first."),
    ] = None
    bidder_column: Annotated[
        list[str] | None,
        _column("The bidder's id: a heading, or a number from 1. Repeat it to join several."),
    ] = None
    good_column: Annotated[str | None, _column("The good, in a long table.")] = None
    value_column: Annotated[
        list[str] | None, _column("The answers. Repeat it, or use *, as in 'Rate each*'.")
    ] = None
    conflict_column: Annotated[str | None, _column("Pairs that must never be assigned.")] = None
    ignore_column: Annotated[list[str] | None, _column("Skip it. Repeat it, or use *.")] = None
    ignore_row: Annotated[
        list[int] | None, Option(metavar="LINE", help="Skip the row on this line. Repeatable.")
    ] = None
    transpose: Annotated[
        bool | None, Option(help="Whether the goods and the bidders have changed places.")
    ] = None
    header_row: Annotated[
        int | None, Option(min=0, metavar="LINE", help="The header's line; 0 for none.")
    ] = None
    header: Annotated[bool | None, Option(help="Whether the first row names the goods.")] = None
    id_column: Annotated[
        bool | None, Option(help="Whether the first column names the bidders.")
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark.")] = None
    delimiter: Annotated[str | None, Option(metavar="C", help="What separates the cells.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None
    supply_good_column: Annotated[str | None, _column("The goods, in the supply file.")] = None
    capacity_column: Annotated[str | None, _column("The copies, in the supply file.")] = None

    def __post_init__(self) -> None:
        for option, value in vars(self).items():
            if value == []:  # Some versions of Typer give this for an option that is absent.
                object.__setattr__(self, option, None)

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
        return [default if self.market is None else self.market, *flags_of(self, but=["market"])]

    def _read_table(self, name: str, supply: int | str | None) -> Loaded:
        from privmatch.mechanism.files.read import read_quietly

        layout = Layout(**{option: getattr(self, option) for option in vars(Layout())})
        read = read_quietly(name, supply, parse_scale(self.scale), self.bundle_size, layout)
        for doubt in read.doubts:
            warn(f"Warning: {doubt}.")
        return Loaded(
            read.market, Path(name).name, read.description, read.sha256, read.rule, read.doubts
        )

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
        sha256 = hashlib.sha256(market.rows.data).hexdigest()
        return Loaded(market, spec[0], description, sha256, is_invented=True)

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
