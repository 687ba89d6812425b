"""A confirmed experiment as JSON, from which it can be run again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from privmatch.audit.privacy.sampled.claim import Claim
from privmatch.audit.privacy.sampled.confirm import Experiment
from privmatch.audit.privacy.sampled.events import Bet, Event, event_from_json
from privmatch.audit.privacy.sampled.outputs import View
from privmatch.audit.privacy.sampled.pairs import SIDES, Pair
from privmatch.audit.privacy.sampled.witness_format import StoredWitness
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.json_text import parse_json
from privmatch.mechanism.files.text import read_text

SCHEMA = 1
KIND = "privacy"
_PAIR = '{"data": ..., "neighbour": ...}'


@dataclass(frozen=True)
class Witness:
    claim: Claim
    experiment: Experiment
    view: View
    seed: int

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "kind": KIND,
            "epsilon": float(self.claim.epsilon),
            "delta": float(self.claim.delta),
            "confidence": float(self.claim.confidence),
            **self.experiment.pair.to_json(),
            "joint": self.view.hidden_row is not None,
            "float_bits": self.view.float_bits,
            "output_shape": list(self.view.shape),
            "runs": self.experiment.runs,
            "coin": self.experiment.coin,
            "seed": self.seed,
            "events": [
                {"likelier_on": SIDES[bet.side], "share": bet.share, **bet.event.to_json()}
                for bet in self.experiment.bets
            ],
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], place: str) -> "Witness":
        if stored.get("kind") != KIND:
            raise InputError(f"{place} is not a witness of `privmatch privacy`; give one that is")
        if stored.get("schema") != SCHEMA:
            raise InputError(
                f"{place} has schema {stored.get('schema')!r}, and this release reads {SCHEMA}; "
                "upgrade privmatch, or run the audit again"
            )
        try:
            json.dumps(stored, allow_nan=False)
            return cls._parse(msgspec.convert(stored, StoredWitness), stored["events"])
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            fault = str(error).partition("; ")[0]
            raise InputError(f"{place} is damaged ({fault}); run the audit again") from None

    @classmethod
    def _parse(cls, stored: StoredWitness, events: Sequence[dict[str, Any]]) -> "Witness":
        pair = Pair.of(stored.data, stored.neighbour)
        hidden_row = pair.changed_row() if stored.joint else None
        view = View(tuple(stored.output_shape), hidden_row, stored.float_bits)
        view.require_usable("output_shape")
        if stored.joint and view.shape[:1] != pair.data.shape[:1]:
            raise ValueError("output_shape lacks an entry for each row")
        bets = [
            Bet(event_from_json(bet), SIDES.index(bet["likelier_on"]), float(bet["share"]))
            for bet in events
        ]
        if sum(bet.share for bet in bets) > 1:
            raise ValueError("the shares of the error rate add up to more than 1")
        if len({type(bet.event) for bet in bets}) > 1:
            raise ValueError("it mixes exceptions with other events")
        for bet in bets:  # An event that does not fit the output fails here, and not on a worker.
            bet.event.describe(view)
            if isinstance(bet.event, Event):
                bet.event.hits(view.see(np.zeros((1, *view.shape))))
        claim = Claim(stored.epsilon, stored.delta, stored.confidence)
        return cls(claim, Experiment(pair, bets, stored.runs, stored.coin), view, stored.seed)


def read_object(path: Path) -> dict[str, Any]:
    """A witness file or a pair file."""
    stored = parse_json(read_text(path), str(path))
    if not isinstance(stored, dict):
        raise InputError(f"{path} is not a JSON object; write {_PAIR}")
    return stored


def read_pair(path: Path) -> Pair:
    """A pair file, or the pair of a witness file."""
    stored = read_object(path)
    for side in SIDES:
        if side not in stored:
            raise InputError(f'{path} lacks "{side}"; write {_PAIR}')
    return Pair.of(stored["data"], stored["neighbour"], str(path))
