"""A score for each output that was seen more than once: discrete outputs, and rare atoms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from privmatch.audit.privacy.inputs.pairs import show
from privmatch.audit.privacy.sampled.outputs import MISSING, ObserverView, Outputs
from privmatch.audit.privacy.sampled.scorers.examples import Examples
from privmatch.mechanism.arrays import Floats

_MOST_CELLS = 2**16
"""Numbers in a table, which has to travel with every task and fit in a witness."""


@dataclass(frozen=True, eq=False)
class FrequencyTable:
    outputs: Floats
    """A row for each known output. Any other scores 0."""
    scores: Floats

    @classmethod
    def fit(cls, examples: Examples) -> "FrequencyTable":
        repeats = examples.counts.max(axis=0)
        most = min(int((repeats > 1).sum()), _MOST_CELLS // examples.outputs.width)
        known = np.argsort(-repeats, kind="stable")[: max(most, 1)]
        data, neighbour = examples.counts[:, known] + 0.5
        ratio, noise = np.log(data / neighbour), 1 / data + 1 / neighbour
        # Shrink each log ratio by the part of the spread between them that chance explains.
        spread = max(np.average(ratio**2 - noise, weights=1 / noise), noise.min())
        return cls(examples.outputs.entries[:, known].T, ratio * spread / (spread + noise))

    def score(self, outputs: Outputs) -> Floats:
        keys, scores = self._sorted
        at = keys.searchsorted(outputs.keys).clip(max=len(keys) - 1)
        return np.where(keys[at] == outputs.keys, scores[at], 0.0)

    def describe(self, cut: float, above: bool, view: ObserverView) -> str:
        unknown_hits = (cut < 0) == above
        listed = self.outputs[((self.scores > cut) == above) != unknown_hits]
        listed = np.where(listed == MISSING, np.nan, listed)[:, : int(np.prod(view.shape))]
        shown = [_show(output.reshape(view.shape), view) for output in listed[:4]]
        if not shown:
            return "any output" if unknown_hits else "no output"
        more = f" and {len(listed) - len(shown):,} more" if len(listed) > len(shown) else ""
        if len(listed) == 1:
            return f"the output is {'not ' if unknown_hits else ''}{shown[0]}"
        return f"the output is {'none' if unknown_hits else 'one'} of {', '.join(shown)}{more}"

    def to_json(self) -> dict[str, Any]:
        return {"outputs": self.outputs.tolist(), "scores": self.scores.tolist()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "FrequencyTable":
        if len(stored["outputs"]) != len(stored["scores"]):
            raise ValueError("a table needs one score for each output")
        return cls(np.array(stored["outputs"], float), np.array(stored["scores"], float))

    @cached_property
    def _sorted(self) -> tuple[Any, Floats]:
        keys = Outputs(np.ascontiguousarray(self.outputs.T)).keys
        order = keys.argsort(kind="stable")
        return keys[order], self.scores[order]


def _show(output: Floats, view: ObserverView) -> str:
    if view.names:
        entries = list(zip(view.names, output, strict=True))
        named = [view.fact(at, True) for at in range(view.facts) if output[at]]
        named += [f"{name} = {x:g}" for name, x in entries[view.facts :] if x == x]
        return f"[{', '.join(named[:6])}{', ...' * (len(named) > 6)}]"
    if view.hidden_row is None:
        return show(output)
    return f"{show(np.delete(output, view.hidden_row, axis=0))} (without row {view.hidden_row})"
