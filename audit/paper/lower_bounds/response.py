"""Theorem 5.1's θ is tight: randomised response attains it, and no mechanism does better."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from privmatch.audit.confidence import lower_bound, upper_bound
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.lp.bounds.formulas import theta
from privmatch.lp.bounds.least_loss import Budget, least_loss
from privmatch.lp.bounds.tiny_markets import databases
from privmatch.mechanism.arrays import Ints

Response = Callable[[Ints, float, float, np.random.Generator], Ints]


def randomised_response(bits: Ints, epsilon: float, delta: float, rng: np.random.Generator) -> Ints:
    """Tell each bit with probability δ; otherwise tell it at odds of e^ε to 1."""
    lies = (rng.random(len(bits)) >= delta) & (rng.random(len(bits)) < 1 / (1 + math.exp(epsilon)))
    return np.asarray(bits ^ lies)


def check_theta(
    epsilon: float,
    delta: float,
    gamma: float,
    *,
    bits: int,
    seed: int,
    error_rate: float,
    response: Response = randomised_response,
) -> Finding:
    bound = theta(epsilon, delta)
    if bound <= 0:
        return Finding("theta", Verdict.NOT_APPLICABLE, f"At δ = {delta:g}, θ is 0: no bound.")
    rng, budget = np.random.default_rng(seed), Budget.of(epsilon, delta)
    database = rng.integers(2, size=bits)
    wrong = int((response(database, epsilon, delta, rng) != database).sum())
    low, high = (end(wrong, bits, error_rate / 2) for end in (lower_bound, upper_bound))
    least = least_loss(databases(2, lambda wrong: Fraction(wrong, 2)), budget)
    verdict = Verdict.FAIL
    if low <= bound <= high and abs(least / theta(budget.epsilon, delta) - 1) <= TOLERANCE:
        # With no wrong bit, the sample cannot tell θ from 0.
        verdict = Verdict.PASS if wrong else Verdict.INCONCLUSIVE
    tight = "is" if verdict == Verdict.PASS else "is not shown to be"
    summary = (
        f"θ({epsilon:g}, {delta:g}, 0) = {bound:.4g}; randomised response gets {wrong / bits:.4g} "
        f"of {bits:,} bits wrong, and the best of all private mechanisms on two bits "
        f"{float(least):.4g}, so θ {tight} tight."
    )
    measured = {
        "theta": bound,
        "theta_at_gamma": theta(epsilon, delta, gamma),
        "randomised_response_error": wrong / bits,
        "least_error": float(least),
        "bits": bits,
    }
    return Finding("theta", verdict, summary, measured)
