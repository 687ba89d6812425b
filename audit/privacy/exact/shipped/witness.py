"""A case as JSON. It holds inputs and noise alone, so a replay tests the code of its own day."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import msgspec
import numpy as np

from privmatch.audit.builtin.lookup import MECHANISMS, family_of
from privmatch.audit.privacy.exact.shipped import own_market
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.comparison import Comparison
from privmatch.audit.privacy.exact.shipped.witness_format import (
    KIND,
    Changes,
    OwnWitness,
    ProbeWitness,
    Script,
    StoredSize,
)
from privmatch.audit.privacy.family import Family
from privmatch.audit.witnesses.file import AUDITED, SCHEMA, parsing
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.markets.arguments import checked_goods
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.parameters import Parameters

_MOST_CELLS = 10**7
"""Of noise in one replay. The audit's own probes have under a tenth of that."""


def to_json(mechanism: AnyMechanism, shown: Comparison, seed: int) -> dict[str, Any]:
    case, loss = shown.case, None if shown.breach else str(shown.loss)
    parameters = asdict(case.parameters)
    head = (SCHEMA, KIND, mechanism.name, parameters, seed, loss, shown.breach, case.position)
    if case.given is None:
        return _plain(OwnWitness(*head, own_market.fingerprint(case.market)))
    like, noise = case.calibrated_for, case.noise
    probe = ProbeWitness(
        *head,
        market=case.label,
        values_in_turn=case.given[0].tolist(),
        replacement=case.given[1].tolist(),
        supply=case.market.public.supply,
        bundle_size=case.market.public.bundle_size,
        order=case.coins.order.tolist(),
        coin_seed=case.coins.seed,
        calibrated_for=StoredSize(like.bidders, like.supply) if like else None,
        changes=Changes(**case.changes),
        noise=noise if isinstance(noise, int) else {name: _sparse(noise[name]) for name in noise},
    )
    return _plain(probe)


def from_json(
    document: Mapping[str, Any],
    mechanism: AnyMechanism | None,
    market: AnyMarket | None,
    place: str,
) -> tuple[Family, ReplayCase, int]:
    own = "market_digest" in document
    if own:
        own_market.require_fingerprint(market, document["market_digest"], place)
    with parsing(document, KIND, place):
        fields = {key: value for key, value in document.items() if key != AUDITED}
        stored = msgspec.convert(fields, OwnWitness if own else ProbeWitness)
        family, parameters = _family(stored.mechanism, mechanism), Parameters(**stored.parameters)
        if isinstance(stored, ProbeWitness):
            return family, _probe(stored, family, parameters), stored.seed
        assert market is not None
        case = own_market.own_case(family, market, parameters, stored.seed, stored.position)
        return family, case, stored.seed


def _family(name: str, stand_in: AnyMechanism | None) -> Family:
    mechanism = stand_in or MECHANISMS.get(name)
    if mechanism is None or mechanism.name != name:
        raise ValueError(f"it is a witness for the mechanism {name}")
    return family_of(mechanism)


def _probe(stored: ProbeWitness, family: Family, parameters: Parameters) -> ReplayCase:
    bidders, goods = len(stored.values_in_turn), len(stored.supply)
    if sorted(stored.order) != list(range(bidders)) or stored.position >= bidders:
        raise ValueError("order and position do not fit the bidders")
    if not len(stored.replacement) == len(stored.changes.capacity or ()) == goods:
        raise ValueError("replacement, capacity and supply need one entry for each good")
    case = ReplayCase.of(
        *(stored.market, stored.values_in_turn, stored.replacement, stored.supply),
        Coins(np.array(stored.order, dtype=np.int32), stored.coin_seed),
        parameters,
        position=stored.position,
        bundle_size=stored.bundle_size,
    )
    if like := stored.calibrated_for:
        if not family.borrows_calibration:  # A smaller auction's noise would forge a leak.
            raise ValueError("an auction cannot borrow another market's calibration")
        names = checked_goods(None, len(like.supply))
        lender = PublicFacts(like.bidders, names, like.supply, stored.bundle_size)
        case = replace(case, calibrated_for=lender)
    noise = stored.noise
    case = replace(
        case,
        changes=msgspec.to_builtins(stored.changes),
        noise=noise if isinstance(noise, int) else {name: _dense(noise[name]) for name in noise},
    )
    if case.calibration(family.mechanism).horizon * goods > _MOST_CELLS:
        raise ValueError("its run is too long")
    return case


def _plain(witness: msgspec.Struct) -> dict[str, Any]:
    """As it will read back: with lists for tuples, and Python's own numbers."""
    return dict(msgspec.json.decode(msgspec.json.encode(witness, enc_hook=np.generic.item)))


def _sparse(script: Ints) -> Script:
    entries = np.column_stack([np.argwhere(script), script[script != 0]])
    return Script(list(script.shape), entries.tolist())


def _dense(script: Script) -> Ints:
    if math.prod(script.shape) > _MOST_CELLS:
        raise ValueError("its noise is too long")
    dense = np.zeros(script.shape, dtype=np.int64)
    entries = np.array(script.entries, dtype=np.int64).reshape(len(script.entries), dense.ndim + 1)
    dense.flat[np.ravel_multi_index(tuple(entries.T[:-1]), dense.shape)] = entries[:, -1]
    return dense
