"""An event: the outputs on one side of a cut in a score."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.outputs import ObserverView, Outputs
from privmatch.audit.privacy.sampled.scorers.linear import WeightedSum
from privmatch.audit.privacy.sampled.scorers.rules import Rules
from privmatch.audit.privacy.sampled.scorers.table import FrequencyTable

Scorer = FrequencyTable | WeightedSum | Rules
_KINDS: dict[str, type[Scorer]] = {"table": FrequencyTable, "sum": WeightedSum, "rules": Rules}


@dataclass(frozen=True)
class Event:
    scorer: Scorer
    cut: float
    above: bool
    """Whether it holds the scores above the cut, or all the others."""

    def hits(self, outputs: Outputs) -> int:
        return int(np.count_nonzero((self.scorer.score(outputs) > self.cut) == self.above))

    def describe(self, view: ObserverView) -> str:
        return self.scorer.describe(self.cut, self.above, view)

    def to_json(self) -> dict[str, Any]:
        kind = next(kind for kind, scorer in _KINDS.items() if isinstance(self.scorer, scorer))
        return {"kind": kind, "cut": self.cut, "above": self.above, **self.scorer.to_json()}


@dataclass(frozen=True)
class Raises:
    """The event that a call raises an exception."""

    WORDS = "the mechanism raises an exception"

    def describe(self, view: ObserverView) -> str:
        return self.WORDS

    def to_json(self) -> dict[str, Any]:
        return {"kind": "raises"}


@dataclass(frozen=True)
class DirectedEvent:
    event: Event | Raises
    side: int
    """Where the event should be likelier: 0 on the data, 1 on the neighbour."""
    share: float = 1.0
    """Its part of the error rate."""


def event_from_json(stored: dict[str, Any]) -> Event | Raises:
    if stored["kind"] == "raises":
        return Raises()
    scorer = _KINDS[stored["kind"]].from_json(stored)
    return Event(scorer, float(stored["cut"]), bool(stored["above"]))
