"""A sum of weighted rules, each of which asks whether a few columns lie in given ranges."""

import math
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.outputs import MISSING, ObserverView, Outputs
from privmatch.mechanism.arrays import Bools, Floats


@dataclass(frozen=True)
class Condition:
    """above < column ≤ at_most, or the opposite."""

    column: int
    above: float | None
    at_most: float
    inside: bool = True

    def opposite(self) -> "Condition":
        return replace(self, inside=not self.inside)

    def holds(self, outputs: Outputs) -> Bools:
        return self.admits(outputs.column(self.column))

    def admits(self, values: Floats) -> Bools:
        inside = values <= self.at_most
        if self.above is not None:
            inside &= values > self.above
        return inside if self.inside else ~inside

    def describe(self, view: ObserverView) -> str:
        false, true = self.admits(np.array([0.0, 1.0]))
        if self.column < view.facts and false != true:
            return view.fact(self.column, true)
        words = _range(view.name(self.column), self.above, self.at_most)
        return words if self.inside else f"not ({words})"


def _range(name: str, above: float | None, at_most: float) -> str:
    if at_most == MISSING:
        return f"{name} is NaN"
    if above is not None and math.nextafter(above, math.inf) == at_most:
        return f"{name} = {at_most:.6g}"
    if at_most == math.inf:
        if above is None or above == MISSING:
            return f"{name} is {'anything' if above is None else 'not NaN'}"
        low, moved = _rounder(above)
        return f"{name} {'≥' if moved else '>'} {low}"
    high, moved = _rounder(at_most)
    words = f"{name} {'<' if moved else '≤'} {high}"
    if above is None or above == MISSING:
        return words
    low, moved = _rounder(above)
    return f"{low} {'≤' if moved else '<'} {words}"


def _rounder(cut: float) -> tuple[str, bool]:
    """A cut just under a round number is shown as that number. Also says whether this one is."""
    following = math.nextafter(cut, math.inf) + 0
    moved = len(repr(following)) < len(repr(cut))
    return f"{following if moved else cut:.6g}", moved


Box = tuple[Condition, ...]


def within(box: Box, outputs: Outputs) -> Bools:
    inside = np.ones(outputs.runs, bool)
    for condition in box:
        inside &= condition.holds(outputs)
    return inside


@dataclass(frozen=True, eq=False)
class Rules:
    weights: dict[Box, float]

    def score(self, outputs: Outputs) -> Floats:
        scores = np.zeros(outputs.runs)
        for box, weight in self.weights.items():
            scores += weight * within(box, outputs)
        return scores

    def describe(self, cut: float, above: bool, view: ObserverView) -> str:
        if len({condition.column for box in self.weights for condition in box}) == 1:
            return self._ranges(cut, above, view)
        terms = [
            f"{weight:+.3g} if {' and '.join(condition.describe(view) for condition in box)}"
            for box, weight in list(self.weights.items())[:3]
        ]
        if len(self.weights) > len(terms):
            terms.append(f"{len(self.weights) - len(terms)} more rules")
        return f"a score is {'above' if above else 'at most'} {cut:.3g} ({'; '.join(terms)})"

    def _ranges(self, cut: float, above: bool, view: ObserverView) -> str:
        """The event itself, when every rule is about the same column."""
        conditions = [condition for box in self.weights for condition in box]
        cuts = {end for each in conditions for end in (each.above, each.at_most) if end is not None}
        is_fact = conditions[0].column < view.facts
        ends = np.array([0, 1] if is_fact else [*sorted(cuts), math.inf])
        scores = sum(
            weight * np.all([condition.admits(ends) for condition in box], axis=0)
            for box, weight in self.weights.items()
        )
        hits = np.asarray(scores > cut) == above
        if is_fact and hits[0] != hits[1]:
            return view.fact(conditions[0].column, hits[1])
        changes = np.flatnonzero(np.diff(hits, prepend=False, append=False))
        starts, name = [None, *ends.tolist()], view.name(conditions[0].column)
        ranges = [_range(name, starts[i], float(ends[j - 1])) for i, j in changes.reshape(-1, 2)]
        return " or ".join(ranges) or "no output"

    def to_json(self) -> dict[str, Any]:
        return {
            "rules": [
                {"if": [list(astuple(condition)) for condition in box], "add": weight}
                for box, weight in self.weights.items()
            ]
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Rules":
        return cls(
            {
                tuple(Condition(*condition) for condition in rule["if"]): float(rule["add"])
                for rule in stored["rules"]
            }
        )
