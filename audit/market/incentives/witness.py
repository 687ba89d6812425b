"""A lie as JSON. Of the audited market it holds the liar's values, and a hash of the rest."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.market.incentives.lies import HonestRuns, Lie, own_values
from privmatch.audit.market.incentives.venues import audited_venue, invented_venue
from privmatch.audit.privacy.exact.shipped.own_market import fingerprint, require_fingerprint
from privmatch.audit.privacy.exact.shipped.witness_format import StoredSize
from privmatch.audit.report.text import plain
from privmatch.audit.witnesses.file import SCHEMA, parsing
from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.arguments import checked_goods
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.parameters import Parameters

KIND = "incentives"
_Index = Annotated[int, Meta(ge=0)]


class _InventedMarket(msgspec.Struct):
    values: list[list[float]]
    supply: list[int]
    bundle_size: Annotated[int, Meta(ge=1, le=limits.GOODS.most)]
    """Of the audited market. Here it is at most the number of goods."""
    calibrated_for: StoredSize


class _StoredLie(msgspec.Struct, omit_defaults=True):
    schema: int
    kind: str
    mechanism: str
    parameters: dict[str, Any]
    seed: _Index
    error_rate: Annotated[float, Meta(gt=0, lt=1)]
    first_run: _Index
    runs: Annotated[int, Meta(ge=1, le=10**6)]
    bidder: _Index
    """Her index in the market, or in the sample of it, on which she lies."""
    bidder_name: str
    values: list[float]
    lie: list[Annotated[float, Meta(ge=0, le=1)]]
    market: _InventedMarket | None = None
    market_digest: str | None = None
    """In place of `market`, for a lie on the audited one."""


def to_json(
    lie: Lie, name: str, runs: range, error_rate: float, audited: AnyMarket | None
) -> dict[str, Any]:
    honest, market = lie.honest, lie.honest.venue.market
    stored, digest = None, None
    if audited is not None and honest.venue.originals is not None:
        digest = fingerprint(audited)
    else:
        assert isinstance(market, Market)
        table = market.rows[market.row_of].tolist()
        like = StoredSize(honest.venue.like.bidders, honest.venue.like.supply)
        stored = _InventedMarket(table, market.supply.tolist(), honest.venue.like.bundle_size, like)
    head = SCHEMA, KIND, honest.mechanism.name, plain(asdict(honest.venue.parameters)), honest.seed
    told = lie.bidder, name, own_values(market, lie.bidder).tolist(), lie.report.tolist()
    document = _StoredLie(*head, error_rate, runs.start, len(runs), *told, stored, digest)
    return dict(plain(msgspec.to_builtins(document)))


def from_json(
    document: Mapping[str, Any],
    mechanism: AnyMechanism | None,
    market: AnyMarket | None,
    place: str,
) -> tuple[Lie, range, float]:
    with parsing(document, KIND, place):
        stored = msgspec.convert(document, _StoredLie)
    mechanism = mechanism or MECHANISMS.get(stored.mechanism)
    if mechanism is None:
        raise InputError(f"{place} needs the code that it audits; add --mechanism FILE.py:NAME")
    if stored.market_digest:
        require_fingerprint(market, stored.market_digest, place)
    with parsing(document, KIND, place):
        parameters, given = Parameters(**stored.parameters), stored.market
        if given is None:
            if market is None or not stored.market_digest:
                raise ValueError("it has no market")
            venue = audited_venue(mechanism, market, parameters, stored.seed)
        else:
            size, lender = given.bundle_size, given.calibrated_for
            small = Market.of(given.values, given.supply, bundle_size=min(size, len(given.supply)))
            goods = checked_goods(None, len(lender.supply))
            like = PublicFacts(lender.bidders, goods, lender.supply, size)
            venue = invented_venue(mechanism, small, parameters, like)
        values = own_values(venue.market, stored.bidder)
        if not values.any() or len(stored.lie) != len(values):
            raise ValueError("the lie does not fit the bidder")
    lie = Lie(HonestRuns(mechanism, venue, stored.seed), stored.bidder, np.array(stored.lie))
    return lie, range(stored.first_run, stored.first_run + stored.runs), stored.error_rate
