"""Fisher's linear discriminant: small shifts in many entries, and noise that cancels between them.

Sums go through `einsum` and not through BLAS, whose rounding depends on its number of threads.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.outputs import MISSING, ObserverView, Outputs
from privmatch.audit.privacy.sampled.scorers.examples import Examples
from privmatch.mechanism.arrays import Floats

_MOST_CORRELATED = 64
"""Wider outputs are treated as independent entries."""
_RIDGE = 1e-9
"""Keeps the system solvable when entries share all their noise."""
_REACH = 1e100
"""Values are clipped to this, so that their squares are finite."""


@dataclass(frozen=True, eq=False)
class WeightedSum:
    weights: Floats
    """One for each entry. NaN counts as 0."""
    padded: bool = False
    """Whether a NaN was seen, so that a description has to mention them."""

    @classmethod
    def fit(cls, examples: Examples) -> "WeightedSum | None":
        values = _numbers(examples.outputs.entries)
        varied = np.flatnonzero(values.min(axis=1) < values.max(axis=1))
        if not len(varied):
            return None
        values, shares = values[varied], examples.counts / examples.counts.sum(axis=1)[:, None]
        both = shares.mean(axis=0)
        values -= np.einsum("cr,r->c", values, both)[:, None]
        scale = np.sqrt(np.einsum("cr,cr,r->c", values, values, both)) + 1 / _REACH
        values /= scale[:, None]
        direction = np.einsum("cr,r->c", values, shares[0] - shares[1])
        if 1 < len(varied) <= _MOST_CORRELATED:
            correlation = np.einsum("cr,dr->cd", values * both, values)
            direction = np.linalg.solve(correlation + _RIDGE * np.eye(len(varied)), direction)
        if not direction.any():
            return None
        direction *= np.abs(direction) > _RIDGE * np.abs(direction).max()  # The rest is rounding.
        weights = np.zeros(examples.outputs.width)
        weights[varied] = direction / scale
        padded = bool((examples.outputs.entries == MISSING).any())
        return cls(weights / np.abs(weights).max(), padded)

    def score(self, outputs: Outputs) -> Floats:
        scores = np.zeros(outputs.runs)
        for entry in np.flatnonzero(self.weights):
            scores += self.weights[entry] * _numbers(outputs.entries[entry])
        return scores

    def describe(self, cut: float, above: bool, view: ObserverView) -> str:
        order = np.argsort(-np.abs(self.weights), kind="stable")[: np.count_nonzero(self.weights)]
        sign = np.sign(self.weights[order[0]])
        terms = [view.name(int(order[0]))] + [
            f"{'+' if weight > 0 else '−'} {abs(weight):.3g}·{view.name(int(entry))}"
            for entry, weight in zip(order[1:5], sign * self.weights[order[1:5]], strict=True)
        ]
        if len(order) > len(terms):
            terms.append(f"+ {len(order) - len(terms):,} smaller terms")
        relation = {(1, True): ">", (1, False): "≤", (-1, True): "<", (-1, False): "≥"}
        note = ", counting NaN as 0" if self.padded else ""
        return f"{' '.join(terms)} {relation[int(sign), above]} {sign * cut + 0:.6g}{note}"

    def to_json(self) -> dict[str, Any]:
        return {"weights": self.weights.tolist(), "padded": self.padded}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "WeightedSum":
        return cls(np.array(stored["weights"], float), bool(stored["padded"]))


def _numbers(values: Floats) -> Floats:
    return np.asarray(values.clip(-_REACH, _REACH) * (values != MISSING))
