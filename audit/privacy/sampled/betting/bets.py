"""Bets against a claim, and why winning them refutes it.

A fair coin picks each run's input, and the output falls in a bin. A bet multiplies its wealth by a
payoff that depends on the input and the bin:

    payoff[input, bin] = 1 + Σ_k stake_k · (2·weights[k, input, bin] − limit_k) ± hedge > 0,

with stakes ≥ 0 on some of the claim's `Inequalities`. The hedge is won on one input and lost on the
other, so its mean is 0; it steadies the payoff. If the claim is true, the mean payoff is at most 1,
whatever the bins are, so long as they were fixed before the run. Wealth that starts at 1, however
it is spread over bets, is then a non-negative supermartingale. By Ville's inequality it ever
reaches 1/α with probability at most α. So the test may stop at any time, for any reason.

Under another value of the claim, the mean payoff is at most 1 + Σ_k stake_k · (the rise in
limit_k). Dividing each payoff by that gives the same test of that value, and wealth only falls as
the value grows. So the largest value that is refuted is a lower bound at the same error rate.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.mechanism.arrays import Floats, Ints

_LEAST_PAYOFF = 0.01
_ROUNDING = 1e-12
"""The relative error allowed for in each term of a payoff, since a stake can magnify it."""
_SCALES = np.geomspace(1 / 64, 1, 25)
"""The shares of the largest possible stakes that are tried."""
_RIDGE = 1e-3
"""Keeps the stakes well defined when inequalities nearly coincide."""


class Bet(NamedTuple):
    stakes: Floats
    parameters: Floats
    gains: Floats
    """The payoffs, less 1."""

    def scaled(self, share: float) -> "Bet":
        return Bet(share * self.stakes, self.parameters, share * self.gains)


def best_bet(claim: Claim, chances: Floats) -> Bet | None:
    """About the bet whose wealth grows fastest if the bins have these `chances` on each input."""
    from scipy.optimize import lsq_linear

    found = claim.inequalities(chances)
    weights, mass = 2 * found.weights.reshape(-1, chances.size), chances.ravel() / 2
    limits, sides = claim.limits(found.parameters)[:, None], np.repeat([1, -1], chances.shape[1])
    hedges = np.outer(weights @ (mass * sides), sides)
    gains = weights - limits - hedges
    gains -= _ROUNDING * (1 + np.abs(weights) + limits + np.abs(hedges))
    if not (gains @ mass > 0).any():
        return None
    # To second order, the mean of log(1 + g) is greatest where that of (1 − g)² is least.
    sizes = np.sqrt(gains**2 @ mass) + _ROUNDING
    matrix = np.vstack([(gains * np.sqrt(mass)).T / sizes, _RIDGE * np.eye(len(gains))])
    target = np.append(np.sqrt(mass), np.zeros(len(gains)))
    stakes = lsq_linear(matrix, target, (0, np.inf), method="bvls").x.clip(0) / sizes
    gain = stakes @ gains
    scales = _SCALES * min(4, (1 - _LEAST_PAYOFF) / max(-gain.min(), _ROUNDING))
    scale = scales[(np.log1p(scales[:, None] * gain) @ mass).argmax()]
    used = stakes > 0
    return Bet(stakes[used], found.parameters[used], gain.reshape(chances.shape)).scaled(scale)


@dataclass(frozen=True)
class Bets:
    """Many bets on the same bins, each with its share of the wealth."""

    shares: Floats
    log_payoffs: Floats
    """A row for each bet, over the bins of the data and then those of the neighbour."""
    owners: Ints
    """The bet that each stake belongs to."""
    stakes: Floats
    parameters: Floats
    limits: Floats

    @classmethod
    def of(cls, claim: Claim, bets: Sequence[tuple[float, Bet]]) -> "Bets | None":
        """`bets` are against `claim`, each with its weight."""
        if not bets:
            return None
        weights, placed = np.array([weight for weight, _ in bets]), [bet for _, bet in bets]
        parameters = np.concatenate([bet.parameters for bet in placed])
        return cls(
            weights / weights.sum(),
            np.log1p([bet.gains.ravel() for bet in placed]),
            np.repeat(np.arange(len(placed)), [len(bet.stakes) for bet in placed]),
            np.concatenate([bet.stakes for bet in placed]),
            parameters,
            claim.limits(parameters),
        )

    def log_wealth(self, counts: Floats, claim: Claim) -> Floats:
        """From a wealth of 1, for each table of `counts`, which holds runs by input and bin."""
        rises = self.stakes * (claim.limits(self.parameters) - self.limits)
        means = np.bincount(self.owners, rises, len(self.shares))
        counts = counts.reshape(-1, self.log_payoffs.shape[1])
        won = np.einsum("tc,bc->tb", counts, self.log_payoffs)
        won -= counts.sum(axis=1)[:, None] * np.log1p(means)
        return np.asarray(np.logaddexp.reduce(won + np.log(self.shares), axis=1))


def largest_refuted(claim: Claim, log_wealth: Callable[[Claim], float], error_rate: float) -> float:
    """The lower bound on the claim's value. It is above that value if the claim is refuted."""

    def refuted(value: float) -> bool:
        return log_wealth(replace(claim, value=value)) > -math.log(error_rate)

    low, high = 0.0, claim.value
    if refuted(claim.value):
        low, high = claim.value, min(4 * claim.value + 100, 1e12)
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if refuted(middle) else (low, middle)
    return low
