"""The supply of each good that a welfare loss calls for, from public numbers alone.

A loss α allows OPT − welfare to be α·min(n, ks): α for each bidder who can be served. Against all n
bidders, as the paper counts it, any supply below αn/k would do: it has too little to lose.
The two agree as soon as there is a copy for each bidder.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from privmatch.audit.builtin.lookup import MECHANISMS, profile_of
from privmatch.audit.planning.guarantee import guaranteed_supply
from privmatch.audit.planning.simulation import SimulationEffort, equal_supplies, servable, simulate
from privmatch.lp.bounds.formulas import linear_least_supply, paper_least_supply
from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.parameters import Parameters, require_within

LEAST_LOSS = 1e-6
_STEPS = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
"""Supplies are tried about 20% apart. A simulation on one market is no more exact than that."""
_STRIDE = 3


@dataclass(frozen=True)
class Need:
    name: str
    supply: int
    basis: Literal["proved", "simulated"]
    note: str


def supply_needs(
    bidders: int, goods: int, loss: float, parameters: Parameters | None = None, *, seed: int = 0
) -> list[Need]:
    """The lower bounds, then each mechanism in simulation, then the paper's guarantee."""
    require_counts(bidders, goods)
    require_within("--loss", loss, LEAST_LOSS, 1)
    question = _Question(bidders, goods, loss, parameters or Parameters(), seed)
    return [
        question.lower_bound("lower bound (Theorem 5.4)", paper_least_supply),
        question.lower_bound("lower bound (linear)", linear_least_supply),
        *sorted(map(question.simulated, MECHANISMS.values()), key=lambda need: need.supply),
        question.guaranteed(),
    ]


def require_counts(bidders: int, goods: int) -> None:
    for option, count, most in [
        ("--bidders", bidders, limits.SUPPLY.most),
        ("--goods", goods, limits.GOODS.most),
    ]:
        if not (isinstance(count, int) and 1 <= count <= most):
            raise InputError(f"{option} is {count!r}; give a whole number from 1 to {most:,}")


@dataclass(frozen=True)
class _Question:
    bidders: int
    goods: int
    loss: float
    parameters: Parameters
    seed: int

    def lower_bound(self, name: str, least_supply: Callable[..., int]) -> Need:
        """Ruling out a supply s takes k(s + 1) bidders. Any others can value nothing."""
        supply = least_supply(self.loss, self.parameters.epsilon, gamma=self.parameters.gamma)
        note = "with less, every private mechanism loses more on some market"
        if self.goods * supply > self.bidders:
            note += f", given at least {self.goods * supply:,} bidders"
        return Need(name, supply, "proved", note if supply > 1 else "rules out no supply")

    def simulated(self, mechanism: AnyMechanism) -> Need:
        profile = profile_of(mechanism)
        effort = SimulationEffort(profile.plan_trials, profile.plan_bidders)

        def is_enough(supply: int) -> bool:
            size = equal_supplies(self.bidders, self.goods, supply)
            return simulate(mechanism, size, self.parameters, effort, self.seed).lost <= self.loss

        steps = {step * 10**power // 10 for power in range(16) for step in _STEPS}
        supplies = [*sorted(step for step in steps if step < self.bidders), self.bidders]
        note = "enough on a synthetic market; yours may need more"
        if (
            profile.draws_secretly
        ):  # Its loss falls, and rises again as the draw leaves seats empty.
            scarce = [supply for supply in supplies if supply * self.goods < self.bidders]
            enough = next(filter(is_enough, scarce[::_STRIDE]), self.bidders)
            supplies = [*(each for each in scarce if each < enough < self.bidders), enough]
            note += ", and it loses more again as the seats near the bidders"
        supply = supplies[bisect_left(supplies[:-1], True, key=is_enough)]
        if supply == self.bidders:
            note = "a copy of every good for everyone: no smaller supply was enough"
        return Need(mechanism.name, supply, "simulated", note)

    def guaranteed(self) -> Need:
        def needed(supply: int) -> float:
            share = servable(equal_supplies(self.bidders, self.goods, supply)) / self.bidders
            return guaranteed_supply(self.loss * share, self.bidders, self.goods, self.parameters)

        supply, full = math.ceil(needed(self.bidders)), math.ceil(self.bidders / self.goods)
        if supply < full:
            supply = 1 + bisect_left(range(1, full), True, key=lambda s: s >= needed(s))
        note = "enough on every market"
        if supply >= self.bidders:
            note = "the theorem needs more bidders than this supply, so it says nothing here"
        return Need("pmatch (Theorem 3.5)", supply, "proved", note)
