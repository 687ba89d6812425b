"""A case as JSON. It holds inputs and noise alone, so a replay tests the code of its own day."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from audit.mechanisms import mechanism_named
from audit.privacy import own_market
from audit.privacy.case import Case
from audit.privacy.comparison import Comparison
from audit.privacy.families import family_of
from audit.privacy.family import Family
from mechanism.arrays import Ints
from mechanism.errors import InputError
from mechanism.interface import AnyMechanism, Coins, require_table
from mechanism.limits import Limit
from mechanism.markets.market import AnyMarket, PublicFacts, checked_goods
from mechanism.parameters import Parameters

SCHEMA = 1
KIND = "privacy-exact"
_CELLS = Limit("noise values", 10**7, "run the audit again")
_LEAST = {"alpha": 0, "min_value": 0, "error_bound": -math.inf, "halting_target": 0, "capacity": 0}
_LEAST |= {"gap": 1, "premiums": -math.inf, "survey_rounds": 0, "price_rounds": 0}
"""What a witness may set by hand. A scale is not among them: that would forge a leak."""


def read_witness(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError(f"{path} is not a witness; give a file from a report's witnesses folder")
    return document


def to_json(mechanism: AnyMechanism, shown: Comparison, seed: int) -> dict[str, Any]:
    case = shown.case
    document = {
        "schema": SCHEMA,
        "kind": KIND,
        "mechanism": mechanism.name,
        "parameters": asdict(case.parameters),
        "seed": seed,
        "loss": None if shown.breach else str(shown.loss),
        "breach": shown.breach,
    }
    if isinstance(case.noise, int):
        return document | {"market_digest": own_market.fingerprint(case.market)}
    market, neighbour = (require_table(KIND, each) for each in (case.market, case.neighbour))
    like = case.calibrated_for
    return document | {
        "market": case.label,
        "values_in_turn": market.rows[market.row_of[case.coins.order]].tolist(),
        "position": case.position,
        "replacement": neighbour.rows[neighbour.row_of[case.bidder]].tolist(),
        "supply": market.supply.tolist(),
        "bundle_size": market.bundle_size,
        "order": case.coins.order.tolist(),
        "coin_seed": case.coins.seed,
        "calibrated_for": like and {"bidders": like.bidders, "supply": list(like.supply)},
        "changes": {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in case.changes.items()
        },
        "noise": {stream: _sparse(script) for stream, script in case.noise.items()},
    }


def from_json(
    document: Mapping[str, Any],
    mechanism: AnyMechanism | None,
    market: AnyMarket | None,
    place: str,
) -> tuple[Family, Case, int]:
    if document.get("kind") == "privacy":
        raise InputError(
            f"{place} needs the function that it audits; "
            "replay it with `privmatch privacy FILE.py:NAME --witness FILE`"
        )
    if document.get("kind") != KIND:
        raise InputError(f"{place} is not a witness of {KIND}; give one that is")
    if document.get("schema") != SCHEMA:
        raise InputError(
            f"{place} has schema {document.get('schema')!r}, not {SCHEMA}; upgrade privmatch"
        )
    own = "market_digest" in document
    if own and (market is None or own_market.fingerprint(market) != document["market_digest"]):
        raise InputError(
            f"{place} comes from a market whose values it does not hold; "
            "give that market, with the options that the audit had"
        )
    try:
        family = family_of(mechanism or mechanism_named(document["mechanism"]))
        if family is None or family.mechanism.name != document["mechanism"]:
            raise ValueError(f"it is a witness for {document['mechanism']}")
        parameters, seed = Parameters(**document["parameters"]), int(document["seed"])
        if own and market is not None:
            return family, own_market.own_case(family, market, parameters, seed), seed
        return family, _probe(document, family, parameters), seed
    except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
        raise InputError(
            f"{place} cannot be replayed ({type(error).__name__}: {error}); run the audit again"
        ) from None


def _probe(document: Mapping[str, Any], family: Family, parameters: Parameters) -> Case:
    values, order, position = (document[key] for key in ("values_in_turn", "order", "position"))
    if sorted(order) != list(range(len(values))) or position not in order:
        raise ValueError("order and position do not fit the bidders")
    coins = Coins(np.array(order, dtype=np.int32), int(document["coin_seed"]))
    case = Case.of(
        str(document["market"]),
        *(values, document["replacement"], document["supply"], coins, parameters),
        position=position,
        bundle_size=document["bundle_size"],
    )
    goods = len(case.market.public.goods)
    changes = {name: _change(name, value, goods) for name, value in document["changes"].items()}
    noise = {stream: _dense(**script) for stream, script in document["noise"].items()}
    if like := document["calibrated_for"]:
        names = checked_goods(None, len(like["supply"]))
        like = PublicFacts(like["bidders"], names, tuple(like["supply"]))
    case = replace(case, changes=changes, noise=noise, calibrated_for=like)
    family.mechanism.run(case.market, case.calibration(family.mechanism), coins, case.tape())
    return case


def _change(name: str, value: Any, goods: int) -> Any:
    if name not in _LEAST:
        raise ValueError(f"{name} may not be changed")
    numbers = value if isinstance(value, list) else [value]
    fits = len(numbers) == goods if name == "capacity" else numbers
    if not (fits and all(_LEAST[name] <= number < math.inf for number in numbers)):
        raise ValueError(f"{name} is out of range")
    return tuple(value) if isinstance(value, list) else value


def _sparse(script: Ints) -> dict[str, Any]:
    entries = np.column_stack([np.argwhere(script), script[script != 0]])
    return {"shape": list(script.shape), "entries": entries.tolist()}


def _dense(shape: list[int], entries: list[list[int]]) -> Ints:
    _CELLS.enforce(np.prod(shape, dtype=float), "noise")
    script = np.zeros(shape, dtype=np.int64)
    for *index, value in entries:
        script[tuple(index)] = value
    return script
