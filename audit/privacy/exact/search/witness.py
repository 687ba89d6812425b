"""A replay of a user's code as JSON: the pair and the noise. Stored files must go on opening."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.stated import stated_claim
from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.inputs.pair_file import StoredDomain, pair_of
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.inputs.records.pair import RecordPair
from privmatch.audit.witnesses.file import SCHEMA, parsing

KIND = "privacy-replay"

_Number = Annotated[int, Meta(ge=0, le=10**7)]
_Share = Annotated[float, Meta(ge=0, le=1)]


class _StoredNoise(Struct, forbid_unknown_fields=True):
    seed: Annotated[int, Meta(ge=0, le=2**62)]
    reach: Annotated[float, Meta(ge=0, le=700)]
    steered: list[tuple[_Number, _Share]]
    coin: tuple[_Number, _Share] | None


class _StoredReplay(Struct):
    delta: float
    confidence: float
    data: Any
    neighbour: Any
    joint: bool
    noise: _StoredNoise
    epsilon: float | None = None
    mu: float | None = None
    zcdp: float | None = None
    records: StoredDomain | None = None


@dataclass(frozen=True)
class ReplayWitness:
    claim: Claim
    pair: Pair
    joint: bool
    steering: Steering

    def to_json(self) -> dict[str, Any]:
        claim, pair, steering = self.claim, self.pair, self.steering
        return {
            "schema": SCHEMA,
            "kind": KIND,
            claim.OPTION: float(claim.value),
            "delta": float(claim.delta),
            "confidence": float(claim.confidence),
            **pair.to_json(),
            **({"records": pair.domain.to_json()} if isinstance(pair, RecordPair) else {}),
            "joint": bool(self.joint),
            "noise": {
                "seed": steering.seed,
                "reach": steering.reach,
                "steered": [[at, x] for at, x in enumerate(steering.shares.tolist()) if x == x],
                "coin": steering.coin and list(steering.coin),
            },
        }

    @classmethod
    def from_json(cls, document: Mapping[str, Any], place: str) -> "ReplayWitness":
        with parsing(document, KIND, place):
            json.dumps(document, allow_nan=False)
            stored = msgspec.convert(document, _StoredReplay)
            domain = stored.records.domain() if stored.records else None
            pair = pair_of({"data": stored.data, "neighbour": stored.neighbour}, domain, "the pair")
            if stored.joint:
                pair.changed_row()
            noise, steered = stored.noise, dict(stored.noise.steered)
            shares = np.full(max(steered, default=-1) + 1, np.nan)
            shares[list(steered)] = list(steered.values())
            claim = stated_claim(msgspec.structs.asdict(stored), stored.delta, stored.confidence)
            steering = Steering(noise.seed, noise.reach, shares, noise.coin)
            return cls(claim, pair, stored.joint, steering)
