"""A confirmed experiment as JSON, from which it can be run again."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from audit.blackbox.claim import Claim
from audit.blackbox.confirm import Experiment
from audit.blackbox.events import Bet, Event, event_from_json
from audit.blackbox.outputs import View
from audit.blackbox.pairs import SIDES, Pair
from mechanism.errors import InputError

SCHEMA = 1
KIND = "privacy"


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
                f"{place} has schema {stored.get('schema')!r}, not {SCHEMA}; upgrade privmatch"
            )
        try:
            return cls._parse(stored)
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"{place} is damaged ({type(error).__name__}: {error}); run the audit again"
            ) from None

    @classmethod
    def _parse(cls, stored: Mapping[str, Any]) -> "Witness":
        pair = Pair.of(stored["data"], stored["neighbour"])
        hidden_row = pair.changed_row() if stored["joint"] else None
        shape = tuple(int(length) for length in stored["output_shape"])
        view = View(shape, hidden_row, bool(stored["float_bits"]))
        view.require_usable("output_shape")
        bets = [
            Bet(event_from_json(bet), SIDES.index(bet["likelier_on"]), float(bet["share"]))
            for bet in stored["events"]
        ]
        experiment = Experiment(pair, bets, int(stored["runs"]), float(stored["coin"]))
        shares = [bet.share for bet in bets]
        if not (0 < experiment.coin < 1 and min(shares) > 0 and sum(shares) <= 1):
            raise ValueError("its coin or its shares are not probabilities")
        for bet in bets:  # An event that does not fit the output fails here, and not on a worker.
            bet.event.describe(view)
            if isinstance(bet.event, Event):
                bet.event.hits(view.see(np.zeros((1, *shape))))
        claim = Claim(stored["epsilon"], stored["delta"], stored["confidence"])
        return cls(claim, experiment, view, int(stored["seed"]))


def read_object(path: Path) -> dict[str, Any]:
    """A witness file or a pair file."""
    try:
        stored = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}); mend it") from None
    if not (isinstance(stored, dict) and set(SIDES) <= stored.keys()):
        raise InputError(f'{path} lacks an input; write {{"data": ..., "neighbour": ...}}')
    return stored
