"""A confirmed experiment as JSON, from which it can be run again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.stated import stated_claim
from privmatch.audit.privacy.inputs.pair_file import pair_of
from privmatch.audit.privacy.inputs.pairs import SIDES
from privmatch.audit.privacy.inputs.records.pair import RecordPair
from privmatch.audit.privacy.sampled.betting.curve import Curve
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event, event_from_json
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.layout import OutputLayout
from privmatch.audit.privacy.sampled.outputs import ObserverView
from privmatch.audit.privacy.sampled.witness_format import StoredWitness
from privmatch.audit.witnesses.file import SCHEMA, parsing

KIND = "privacy"
_ROUNDING = 1e-12


@dataclass(frozen=True)
class SampledWitness:
    claim: Claim
    experiment: Experiment
    view: ObserverView
    seed: int
    joint: bool = False
    layout: OutputLayout | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "kind": KIND,
            self.claim.OPTION: float(self.claim.value),
            "delta": float(self.claim.delta),
            "confidence": float(self.claim.confidence),
            **self.experiment.pair.to_json(),
            "joint": self.joint,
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
            **{key: value for key, value in self._optional().items() if value},
        }

    def _optional(self) -> dict[str, Any]:
        experiment, layout = self.experiment, self.layout
        pair, curve = experiment.pair, experiment.curve
        return {
            "records": isinstance(pair, RecordPair) and pair.domain.to_json(),
            "entries": layout and {"facts": [*layout.facts], "numbers": [*layout.numbers]},
            "curve": curve
            and {
                "cuts": curve.cuts.tolist(),
                "expected": curve.expected.tolist(),
                "share": curve.share,
            },
            "early_share": experiment.early_share,
            "stop_early": experiment.stop_early,
            "betting_share": experiment.betting_share,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], place: str, kind: str = KIND) -> "SampledWitness":
        with parsing(stored, kind, place):
            json.dumps(stored, allow_nan=False)
            return cls._parse(msgspec.convert(stored, StoredWitness), stored["events"])

    @classmethod
    def _parse(cls, stored: StoredWitness, listed: Sequence[dict[str, Any]]) -> "SampledWitness":
        domain = stored.records.domain() if stored.records else None
        pair = pair_of({"data": stored.data, "neighbour": stored.neighbour}, domain, "the pair")
        hidden_row = pair.changed_row() if stored.joint else None
        view, layout = ObserverView(tuple(stored.output_shape), hidden_row, stored.float_bits), None
        if stored.entries:
            layout = OutputLayout(stored.entries.facts, stored.entries.numbers)
            if view.shape != (layout.width,):
                raise ValueError("output_shape does not fit the entries")
            view = layout.view(stored.float_bits)
        elif stored.joint and view.shape[:1] != pair.data.shape[:1]:
            raise ValueError("output_shape lacks an entry for each row")
        view.require_usable("output_shape")
        events = [
            DirectedEvent(
                event_from_json(directed),
                SIDES.index(directed["likelier_on"]),
                float(directed["share"]),
            )
            for directed in listed
        ]
        experiment = Experiment(
            pair,
            events,
            stored.runs,
            stored.coin,
            _curve(stored, events[0]),
            stored.early_share,
            stored.stop_early,
            stored.betting_share,
        )
        if experiment.final_share + stored.early_share + stored.betting_share > 1 + _ROUNDING:
            raise ValueError("the shares of the error rate add up to more than 1")
        if stored.stop_early and not stored.early_share:
            raise ValueError("stop_early needs an early_share")
        if len({type(directed.event) for directed in events}) > 1:
            raise ValueError("it mixes exceptions with other events")
        # An event that does not fit the output fails here, and not on a worker.
        for directed in events:
            directed.event.describe(view)
            if isinstance(directed.event, Event):
                directed.event.hits(view.see(np.zeros((1, *view.shape))))
        claim = stated_claim(msgspec.structs.asdict(stored), stored.delta, stored.confidence)
        return cls(claim, experiment, view, stored.seed, stored.joint, layout)


def _curve(stored: StoredWitness, first: DirectedEvent) -> Curve | None:
    if stored.curve is None:
        return None
    cuts, expected = np.array(stored.curve.cuts), np.array(stored.curve.expected)
    if not isinstance(first.event, Event) or stored.coin != 0.5:
        raise ValueError("a curve needs a score, and a coin of 0.5")
    if (np.diff(cuts) < 0).any() or expected.shape != (2, len(cuts) + 1):
        raise ValueError("the curve's cuts are out of order, or do not fit its bins")
    if not np.allclose(expected.sum(axis=1), 1):
        raise ValueError("the chances of the curve's bins do not add up to 1")
    return Curve(first.event.scorer, cuts, expected, stored.curve.share)
