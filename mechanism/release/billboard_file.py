"""billboard.json: public parameters, public coins and noisy releases, with a format version.

The document mirrors the billboard's dataclasses, so renaming one of their fields changes the format
and needs a new version with a migration. Stored files of every version are kept as tests.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.json_text import parse_json
from privmatch.mechanism.files.scale import Scale, checked_scale
from privmatch.mechanism.files.text import read_text
from privmatch.mechanism.interface import StorableBillboard

FORMAT, VERSION = "privmatch-billboard", 1
_RULE_KEYS = ("ranks", "words", "blank")
"""Each is written only where it was used."""
_NOTICES = {
    True: "This file may be published.",
    False: "NOT PRIVATE: the noise was seeded. For experiments only.",
}


@dataclass(frozen=True)
class StoredBillboard:
    billboard: Any
    private: bool
    """False if the noise was seeded."""
    rule: AnswerRule = field(default_factory=AnswerRule)
    """The public terms in which bidders give their answers."""


def billboard_json(stored: StoredBillboard) -> bytes:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "private": stored.private,
        "notice": _NOTICES[stored.private],
        "scale": stored.rule.scale,
        **{
            key: each
            for key in _RULE_KEYS
            if (each := getattr(stored.rule, key)) != getattr(AnswerRule(), key)
        },
        "kind": stored.billboard.kind,
        "billboard": msgspec.to_builtins(stored.billboard, enc_hook=_from_array),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def read_billboard(path: str | Path, kinds: Iterable[type[StorableBillboard]]) -> StoredBillboard:
    """Read what `privmatch match` wrote, as one of these `kinds`."""
    remedy = "use the billboard.json that `privmatch match` wrote, unchanged"
    document = parse_json(read_text(path), str(path))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: this is not a billboard; {remedy}")
    if document.get("version") != VERSION:
        raise InputError(
            f"{path}: format version {document.get('version')!r} is unknown to this release, which "
            f"reads version {VERSION}; upgrade privmatch"
        )
    try:
        kind = {each.kind: each for each in kinds}[document["kind"]]
        scale = checked_scale(msgspec.convert(document["scale"], Scale))
        rule = {key: document[key] for key in _RULE_KEYS if key in document}
        stored = StoredBillboard(
            msgspec.convert(document["billboard"], kind, dec_hook=_to_array),
            msgspec.convert(document["private"], bool),
            msgspec.convert(rule | {"scale": scale}, AnswerRule),
        )
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing or unknown; {remedy}") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: {error}; {remedy}") from None
    if name := inconsistency(stored.billboard):
        raise InputError(f"{path}: `{name}` does not fit the rest of the billboard; {remedy}")
    return stored


def inconsistency(billboard: StorableBillboard) -> str | None:
    """The name of a field that no run could have produced, if there is one."""
    public, capacity = billboard.calibration.public, billboard.calibration.capacity
    goods = len(public.goods)
    fits = {
        "bidders": 0 <= public.bidders <= limits.BIDDERS.most,
        "goods": goods > 0,
        "supply": len(public.supply) == goods,
        "bundle_size": 1 <= public.copies <= public.bundle_size <= limits.GOODS.most,
        "capacity": len(capacity) == goods and all(0 <= each <= UNLIMITED for each in capacity),
    }
    if all(fits.values()):
        fits = billboard.fields_that_fit()
    return next((name for name, fit in fits.items() if not fit), None)


@dataclass
class _Array:
    shape: list[int]
    values: list[int]


def _from_array(array: Any) -> Any:
    if isinstance(array, np.generic):
        return array.item()
    return {"shape": array.shape, "values": array.ravel().tolist()}


def _to_array(_: type, stored: object) -> Ints:
    array = msgspec.convert(stored, _Array)
    return np.array(array.values, dtype=np.int64).reshape(array.shape)
