"""billboard.json: public parameters, public coins and noisy releases, with a format version.

The document mirrors the billboard's dataclasses, so renaming one of their fields changes the format
and needs a new version with a migration. Stored files of every version are kept as tests.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.json_text import parse_json
from privmatch.mechanism.files.scale import Scale, checked_scale
from privmatch.mechanism.files.text import read_text
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.release.consistency import inconsistency

FORMAT, VERSION = "privmatch-billboard", 1
_KINDS = {"auction": AuctionBillboard, "posted": PostedBillboard}
_NOTICES = {
    True: "This file may be published.",
    False: "NOT PRIVATE: the noise was seeded. For experiments only.",
}


@dataclass(frozen=True)
class StoredBillboard:
    billboard: AuctionBillboard | PostedBillboard
    private: bool
    """False if the noise was seeded."""
    scale: Scale = (0, 1)
    """The public range in which bidders state their values."""


def billboard_json(stored: StoredBillboard) -> bytes:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "private": stored.private,
        "notice": _NOTICES[stored.private],
        "scale": stored.scale,
        "kind": next(kind for kind, type_ in _KINDS.items() if isinstance(stored.billboard, type_)),
        "billboard": msgspec.to_builtins(stored.billboard, enc_hook=_from_array),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def read_billboard(path: str | Path) -> StoredBillboard:
    """Read what `privmatch match` wrote."""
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
        kind = _KINDS[document["kind"]]
        stored = StoredBillboard(
            msgspec.convert(document["billboard"], kind, dec_hook=_to_array),
            msgspec.convert(document["private"], bool),
            checked_scale(msgspec.convert(document["scale"], Scale)),
        )
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing or unknown; {remedy}") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: {error}; {remedy}") from None
    if field := inconsistency(stored.billboard):
        raise InputError(f"{path}: `{field}` does not fit the rest of the billboard; {remedy}")
    return stored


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
