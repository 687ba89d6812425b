"""Read a bundle market, or one bidder's valuation, from JSON."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.bundles.document import REMEDY, placed, shaped
from privmatch.mechanism.files.bundles.kinds import Goods, Kind, Strict
from privmatch.mechanism.files.json_text import parse_json
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import counted, first_repeat, quoted, tidy
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.supply import SupplyFile, read_supply
from privmatch.mechanism.files.text import decode, read_bytes
from privmatch.mechanism.markets.bundles.admission import require_valuations
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.valuation import public_caps
from privmatch.mechanism.markets.market import PublicFacts

VERSION = 1


class _Good(Strict):
    name: str
    supply: Annotated[int, msgspec.Meta(ge=0, le=limits.SUPPLY.most)] | None = None


class _Bidder(Strict):
    valuation: Kind
    name: str | int | None = None
    count: Annotated[int, msgspec.Meta(ge=0, le=limits.BIDDERS.most)] = 1


class _File(Strict):
    version: int
    goods: list[_Good]
    bundle_size: int
    bidders: list[_Bidder]
    copies: int = 1
    comment: str = ""


@dataclass(frozen=True)
class BundleReading:
    """A market, and how its file was read. None of this is public."""

    market: BundleMarket
    description: str
    """One line for the user to check."""
    sha256: str
    """Of the market file's bytes."""


def read_bundle_market(path: str | Path, supply: int | str | Path | None = None) -> BundleReading:
    """Read a JSON market. `supply`, a number or a supply file, replaces the file's supplies."""
    data, source = read_bytes(path), str(path)
    document = parse_json(_text(data, source), source)
    if isinstance(document, dict) and document.get("version") != VERSION:
        raise InputError(f"{source}, $.version: this reader knows version {VERSION} only; {REMEDY}")
    file: _File = shaped(document, _File, source)
    with placed(f"{source}, $."):
        if not file.goods:
            raise InputError("goods: the list is empty; give at least one")
        names = _distinct_names([good.name for good in file.goods], "goods")
        goods = Goods(public_caps(names, file.bundle_size, file.copies))
        limits.JSON_VALUES.enforce(
            sum(each.valuation.rows() for each in file.bidders) * goods.count, "bidders"
        )
        limits.BIDDERS.enforce(sum(bidder.count for bidder in file.bidders), "bidders")
    stock = _stock(file.goods, names, supply, source)
    with placed(f"{source}, $."):
        valuations = []
        for at, bidder in enumerate(file.bidders):
            with placed(f"bidders[{at}].valuation."):
                valuations.append(bidder.valuation.build(goods))
        market = BundleMarket.of(
            valuations,
            stock,
            goods=names,
            bundle_size=file.bundle_size,
            copies=file.copies,
            counts=[bidder.count for bidder in file.bidders],
            bidder_names=_bidder_names(file.bidders),
        )
    return BundleReading(market, _describe(file, market), hashlib.sha256(data).hexdigest())


def lone_bidder(valuation: object, public: PublicFacts, source: str = "valuation") -> BundleMarket:
    """The market of one bidder, for decoding a billboard whose facts are `public`.

    `valuation` is her JSON object: parsed, as text, or the `Path` of a file that holds it.
    """
    if isinstance(valuation, Path):
        source = str(valuation)
        valuation = _text(read_bytes(valuation), source)
    kind: Kind = shaped(
        parse_json(valuation, source) if isinstance(valuation, str) else valuation, Kind, source
    )
    limits.JSON_VALUES.enforce(kind.rows() * len(public.goods), source)
    with placed(f"{source}, $."):
        hers = kind.build(Goods(public))
    require_valuations([hers], public, lambda _: source)
    return BundleMarket((hers,), np.zeros(1, dtype=np.int32), replace(public, bidders=1))


def _text(data: bytes, source: str) -> str:
    try:
        text, encoding = decode(data, source)
    except InputError:
        text, encoding = "", ""
    if not encoding.startswith("utf"):
        raise InputError(f"{source}: this is not Unicode text, which JSON must be; save as UTF-8")
    return text


def _stock(
    goods: list[_Good], names: list[str], supply: int | str | Path | None, source: str
) -> int | list[int]:
    if supply is not None:
        given = read_supply(supply, Layout())
        listed = Preferences(values=np.empty((0, len(names))), form="JSON", goods=names)
        return given.capacities_for(listed) if isinstance(given, SupplyFile) else given
    for at, good in enumerate(goods):
        if good.supply is None:
            raise InputError(f"{source}, $.goods[{at}]: no supply; add one, or give --supply")
    return [good.supply or 0 for good in goods]


def _bidder_names(bidders: list[_Bidder]) -> list[str] | None:
    if all(bidder.name is None for bidder in bidders):
        return None
    for at, bidder in enumerate(bidders):
        if bidder.name is None or bidder.count != 1:
            raise InputError(f"bidders[{at}]: give every bidder a name and no count, or name none")
    return _distinct_names([str(bidder.name) for bidder in bidders], "bidders")


def _distinct_names(given: Sequence[str], place: str) -> list[str]:
    names = [tidy(name) for name in given]
    if "" in names:
        raise InputError(f"{place}[{names.index('')}].name: it is empty; fill it in")
    if repeat := first_repeat(names):
        raise InputError(
            f"{place}[{repeat[1]}].name: {quoted(names[repeat[1]])} is also the name of "
            f"{place}[{repeat[0]}]; rename one"
        )
    return names


def _describe(file: _File, market: BundleMarket) -> str:
    kinds: Counter[object] = Counter()
    for bidder in file.bidders:
        kinds[bidder.valuation.__struct_config__.tag] += bidder.count
    shares = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
    return (
        f"JSON bundle market: {counted(market.public.bidders, 'bidder')} ({shares or 'none'}), "
        f"{counted(len(file.goods), 'good')}, bundle size {file.bundle_size}, "
        f"at most {file.copies} of each good"
    )
