"""Theorem 3.5 with the paper's own constants, read in both directions.

The paper gives no base for its logarithms. The first counts a tree's levels, so it is binary; the
second comes from a Laplace tail, so it is natural.
"""

import math

from scipy.optimize import brentq

from privmatch.mechanism.parameters import Parameters

_LOG_LOSSES = (-50.0, 0.0)
"""Losses from e⁻⁵⁰ to 1 cover every supply and ε that we accept."""


def guaranteed_supply(loss: float, bidders: int, goods: int, parameters: Parameters) -> float:
    """(16E′ + 4)/α: from this supply on, PMatch has welfare OPT − αn except with probability γ."""
    levels = math.log2(72 * bidders / loss**2)
    tail = math.log(4 * goods / parameters.gamma)
    error_bound = 288 * math.sqrt(2) / (loss**2 * parameters.epsilon) * math.sqrt(levels**5) * tail
    return (16 * error_bound + 4) / loss


def guaranteed_loss(supply: int, bidders: int, goods: int, parameters: Parameters) -> float:
    """The least α that the theorem gives at this supply, or 1, which is true of any allocation."""

    def shortage(log_loss: float) -> float:
        return math.log(guaranteed_supply(math.exp(log_loss), bidders, goods, parameters) / supply)

    return 1.0 if shortage(0) >= 0 else math.exp(brentq(shortage, *_LOG_LOSSES))
