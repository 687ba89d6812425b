"""A sum of weighted rules, each of which asks whether a few columns lie in given ranges."""

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from audit.blackbox.outputs import MISSING, Outputs, View
from mechanism.arrays import Bools, Floats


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
        values = outputs.column(self.column)
        inside = values <= self.at_most
        if self.above is not None:
            inside &= values > self.above
        return inside if self.inside else ~inside

    def describe(self, view: View) -> str:
        name, value = view.name(self.column), f"{self.at_most:.6g}"
        if self.at_most == MISSING:
            return f"{name} is {'' if self.inside else 'not '}NaN"
        if self.above is None:
            # A cut just under a value stands for a strict comparison with that value.
            strict = len(repr(float(np.nextafter(self.at_most, np.inf)))) < len(repr(self.at_most))
            if strict:
                value = f"{np.nextafter(self.at_most, np.inf) + 0:.6g}"
            return f"{name} {('≥<' if strict else '>≤')[self.inside]} {value}"
        if np.nextafter(self.above, np.inf) == self.at_most:
            return f"{name} {'=' if self.inside else '≠'} {value}"
        low = "−∞" if self.above == MISSING else f"{self.above:.6g}"
        return f"{name} is {'in' if self.inside else 'outside'} ({low}, {value}]"


Box = tuple[Condition, ...]


def within(box: Box, outputs: Outputs) -> Bools:
    inside = np.ones(outputs.runs, bool)
    for condition in box:
        inside &= condition.holds(outputs)
    return inside


@dataclass(frozen=True)
class Rules:
    weights: dict[Box, float]

    def score(self, outputs: Outputs) -> Floats:
        scores = np.zeros(outputs.runs)
        for box, weight in self.weights.items():
            scores += weight * within(box, outputs)
        return scores

    def describe(self, cut: float, above: bool, view: View) -> str:
        (box, weight), *others = self.weights.items()
        if not others and ((weight > cut) != (cut < 0)):
            return (box[0] if (weight > cut) == above else box[0].opposite()).describe(view)
        terms = [
            f"{weight:+.3g} if {' and '.join(condition.describe(view) for condition in box)}"
            for box, weight in list(self.weights.items())[:3]
        ]
        if len(self.weights) > len(terms):
            terms.append(f"{len(self.weights) - len(terms)} more rules")
        return f"a score is {'above' if above else 'at most'} {cut:.3g} ({'; '.join(terms)})"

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
