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
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event, event_from_json
from privmatch.audit.privacy.sampled.outputs import ObserverView
from privmatch.audit.privacy.sampled.pairs import SIDES, Pair
from privmatch.audit.privacy.sampled.witness_format import StoredWitness
from privmatch.audit.witnesses.file import SCHEMA, parsing, read_object
from privmatch.mechanism.errors import InputError

KIND = "privacy"
_PAIR = '{"data": ..., "neighbour": ...}'


@dataclass(frozen=True)
class SampledWitness:
    claim: Claim
    experiment: Experiment
    view: ObserverView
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
                {
                    "likelier_on": SIDES[directed.side],
                    "share": directed.share,
                    **directed.event.to_json(),
                }
                for directed in self.experiment.events
            ],
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], place: str, kind: str = KIND) -> "SampledWitness":
        with parsing(stored, kind, place):
            json.dumps(stored, allow_nan=False)
            return cls._parse(msgspec.convert(stored, StoredWitness), stored["events"])

    @classmethod
    def _parse(cls, stored: StoredWitness, listed: Sequence[dict[str, Any]]) -> "SampledWitness":
        pair = Pair.of(stored.data, stored.neighbour)
        hidden_row = pair.changed_row() if stored.joint else None
        view = ObserverView(tuple(stored.output_shape), hidden_row, stored.float_bits)
        view.require_usable("output_shape")
        if stored.joint and view.shape[:1] != pair.data.shape[:1]:
            raise ValueError("output_shape lacks an entry for each row")
        events = [
            DirectedEvent(
                event_from_json(directed),
                SIDES.index(directed["likelier_on"]),
                float(directed["share"]),
            )
            for directed in listed
        ]
        if sum(directed.share for directed in events) > 1:
            raise ValueError("the shares of the error rate add up to more than 1")
        if len({type(directed.event) for directed in events}) > 1:
            raise ValueError("it mixes exceptions with other events")
        # An event that does not fit the output fails here, and not on a worker.
        for directed in events:
            directed.event.describe(view)
            if isinstance(directed.event, Event):
                directed.event.hits(view.see(np.zeros((1, *view.shape))))
        claim = Claim(stored.epsilon, stored.delta, stored.confidence)
        return cls(claim, Experiment(pair, events, stored.runs, stored.coin), view, stored.seed)


def read_pair(path: Path) -> Pair:
    """A pair file, or the pair of a witness file."""
    stored = read_object(path, f"write {_PAIR}")
    for side in SIDES:
        if side not in stored:
            raise InputError(f'{path} lacks "{side}"; write {_PAIR}')
    return Pair.of(stored["data"], stored["neighbour"], str(path))
