"""The least loss that any private mechanism can have on a small family of inputs.

A mechanism is a probability for each outcome on each input. Privacy, feasibility and expected loss
are all linear in those, so the best mechanism of all solves a linear program, whose dual proves it.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Self

from privmatch.lp.bounds.certificate import AtLeast, ExactProgram, Number
from privmatch.lp.bounds.vertex import optimal

_RATIO_STEP = 2**20


@dataclass(frozen=True)
class PossibleOutput:
    """One thing that a mechanism may do on one input."""

    loss: Number
    views: Sequence[Hashable]
    """For each person, the part of the outcome that must keep her data private."""
    overflows: bool = False


@dataclass(frozen=True)
class Input:
    data: Sequence[Hashable]
    """One entry for each person. Two inputs are neighbours if they differ in exactly one."""
    outcomes: Sequence[PossibleOutput]


@dataclass(frozen=True)
class Budget:
    ratio: Fraction
    """e^ε."""
    delta: Fraction = Fraction(0)
    gamma: Fraction = Fraction(0)
    """The chance of an overflow that is allowed on each input. At 0, feasibility is certain."""

    @classmethod
    def of(cls, epsilon: float, delta: float = 0.0, gamma: float = 0.0) -> Self:
        """e^ε is rounded up. That admits more mechanisms, so a least loss stays a lower bound."""
        ratio = Fraction(math.ceil(math.exp(epsilon) * (1 + 1e-15) * _RATIO_STEP), _RATIO_STEP)
        return cls(ratio, Fraction(delta), Fraction(gamma))

    @property
    def epsilon(self) -> float:
        return math.log(self.ratio)


def least_loss(inputs: Sequence[Input], budget: Budget) -> Fraction:
    """The least, over all mechanisms within `budget`, of the expected loss on the worst input."""
    variables = count()
    worst = next(variables)
    chances = [
        {next(variables): each for each in one.outcomes if budget.gamma or not each.overflows}
        for one in inputs
    ]
    rows = [row for chance in chances for row in input_rows(chance, worst, budget.gamma)]
    for first, chance in zip(inputs, chances, strict=True):
        for second, other in zip(inputs, chances, strict=True):
            changed = [i for i, datum in enumerate(first.data) if datum != second.data[i]]
            if len(changed) != 1:
                continue
            # Each view may exceed e^ε times its chance on the neighbour. The excesses sum to δ.
            limits = _view_limits(chance, other, changed[0], budget.ratio)
            if budget.delta:
                excesses = [next(variables) for _ in limits]
                limits = [{**terms, j: 1} for terms, j in zip(limits, excesses, strict=True)]
                rows.append(AtLeast(dict.fromkeys(excesses, -1), -budget.delta))
            rows += [AtLeast(terms, 0) for terms in limits]
    costs = [int(j == worst) for j in range(next(variables))]
    return optimal(ExactProgram(costs, rows)).primal_value


def input_rows(chance: dict[int, PossibleOutput], worst: int, gamma: Fraction) -> list[AtLeast]:
    """The chances add up to 1, lose at most the variable `worst`, and overflow at most γ."""
    return [
        AtLeast(dict.fromkeys(chance, 1), 1),
        AtLeast(dict.fromkeys(chance, -1), -1),
        AtLeast({worst: 1} | {j: -outcome.loss for j, outcome in chance.items()}, 0),
        AtLeast({j: -1 for j, outcome in chance.items() if outcome.overflows}, -gamma),
    ]


def _view_limits(
    chance: dict[int, PossibleOutput],
    other: dict[int, PossibleOutput],
    person: int,
    ratio: Fraction,
) -> list[dict[int, Number]]:
    """For each view: e^ε times its chance on the `other` input, less its chance on this one."""
    limits: defaultdict[Hashable, dict[int, Number]] = defaultdict(dict)
    for outcomes, weight in ((chance, Fraction(-1)), (other, ratio)):
        for j, outcome in outcomes.items():
            limits[outcome.views[person]][j] = weight
    return list(limits.values())
