"""What no private mechanism can beat, in closed form.

A loss α is a share of the n bidders: welfare is at least OPT − αn. Both bounds on it are about the
worst market in which every good has supply s, and about (ε, δ)-jointly private mechanisms that,
except with probability γ in all, are feasible and lose no more than α.
"""

import math


def theta(epsilon: float, delta: float = 0.0, beta: float = 0.0) -> float:
    """θ(ε, δ, β) of Theorem 5.1, for ε ≥ 0, 0 ≤ δ ≤ 1 and 0 ≤ β < 1.

    An (ε, δ)-private copy of a database that, except with probability β, gets at most a share α of
    the bits wrong has α ≥ θ. It says nothing once θ ≤ 0. At β = 0 it bounds the expected share.
    """
    odds = math.exp(-epsilon)
    return ((1 - delta) * odds / (1 + odds) - beta) / (1 - beta)


def linear_least_loss(
    supply: float, epsilon: float, delta: float = 0.0, gamma: float = 0.0
) -> float:
    """α ≥ θ(ε, δ, γ) / 2(s + 1), so s = Ω(1/α). Proved for all ε, δ and γ; 0 where θ ≤ 0.

    Give each bit a good, s spies who value it at 1/2, and a bidder who values it at the bit. Guess
    0 if all its spies are served, and 1 otherwise. In a feasible allocation each wrong guess costs
    1/2 of welfare, and the spies' goods are private in the bits, so 2α(s + 1) ≥ θ.
    """
    return max(theta(epsilon, delta, gamma), 0.0) / (2 * (supply + 1))


def linear_least_supply(loss: float, epsilon: float, delta: float = 0.0, gamma: float = 0.0) -> int:
    """The least supply, from 1, at which `linear_least_loss` allows a `loss` above 0."""
    return max(math.ceil(linear_least_loss(0, epsilon, delta, gamma) / loss - 1), 1)


def paper_least_loss(
    supply: float, epsilon: float, delta: float = 0.0, gamma: float = 0.0
) -> float:
    """α ≥ 1 / 16s(s + 1) for s ≥ 1, so s = Ω(1/√α) (Theorem 5.4).

    The paper proves it for ε, δ < 0.1 and γ < 0.01. It follows from `linear_least_loss` wherever
    θ(ε, δ, γ) ≥ 1/8, as at ε = 1. Below that it is scaled by 8θ, and so is proved everywhere.
    """
    return min(max(8 * theta(epsilon, delta, gamma), 0.0), 1.0) / (16 * supply * (supply + 1))


def paper_least_supply(loss: float, epsilon: float, delta: float = 0.0, gamma: float = 0.0) -> int:
    """The least supply, from 1, at which `paper_least_loss` allows a `loss` above 0."""
    product = 2 * paper_least_loss(1, epsilon, delta, gamma) / loss  # The least s(s + 1).
    return max(math.ceil(math.sqrt(product + 1 / 4) - 1 / 2), 1)
