"""Binomial tails, summed term by term, to about ten significant digits at any size.

They owe nothing to SciPy, so they can check its answers.
"""

import math
from decimal import Context, Decimal, localcontext

import numpy as np

_DIGITS = Context(prec=50)
"""The logarithm of one term is a small difference of numbers as large as n·log n."""
_STIRLING_FROM = 100
_HALF_LOG_TAU = Decimal(math.log(math.tau) / 2)


def chance_of_at_least(hits: int, runs: int, chance: float) -> float:
    """P(X ≥ `hits`), where X is Binomial(`runs`, `chance`)."""
    if hits > runs * chance:
        return _tail(hits, runs, chance, 1)
    return 1 - _tail(hits - 1, runs, chance, -1)


def chance_of_at_most(hits: int, runs: int, chance: float) -> float:
    """P(X ≤ `hits`), where X is Binomial(`runs`, `chance`)."""
    if hits < runs * chance:
        return _tail(hits, runs, chance, -1)
    return 1 - _tail(hits + 1, runs, chance, 1)


def _tail(hits: int, runs: int, chance: float, step: int) -> float:
    """The sum from `hits` on, going up or down by `step`, which must lead away from the mean."""
    if not 0 <= hits <= runs or chance in (0, 1):
        return 0.0
    if step > 0:
        rising, falling, odds = hits, runs - hits, chance / (1 - chance)
    else:
        rising, falling, odds = runs - hits, hits, (1 - chance) / chance
    # By Bernstein's inequality, terms this far out no longer change the sum.
    terms = min(falling, int(10 * math.sqrt(runs * chance * (1 - chance))) + 100)
    taken = np.arange(terms, dtype=float)
    relative = np.cumprod((falling - taken) / (rising + 1 + taken) * odds)
    return math.exp(_log_term(int(hits), int(runs), float(chance)) + math.log1p(relative.sum()))


def _log_term(hits: int, runs: int, chance: float) -> float:
    with localcontext(_DIGITS):
        ways = _log_factorial(runs) - _log_factorial(hits) - _log_factorial(runs - hits)
        return float(
            ways + hits * Decimal(chance).ln() + (runs - hits) * (1 - Decimal(chance)).ln()
        )


def _log_factorial(count: int) -> Decimal:
    if count < _STIRLING_FROM:
        return Decimal(math.factorial(count)).ln()
    n = Decimal(count)
    correction = 1 / (12 * n) - 1 / (360 * n**3) + 1 / (1260 * n**5)
    return (n + Decimal("0.5")) * n.ln() - n + _HALF_LOG_TAU + correction
