"""The chance that a good's closing test lets it overflow, and the reserve that follows.

A good of supply s is tested every g turns, and stays open while load + η < s − m + ρ. Its threshold
noise ρ is drawn once, and its query noise η afresh for each test.

Until the good closes, nothing that anyone sees depends on its noise. So fix all other randomness:
the load that it would have if it stayed open is then a fixed path, which rises by at most g between
tests. To overflow, it must pass the last test before that path exceeds s, at a load of at least
s + 1 − g, and the test before that at s + 1 − 2g or more, and so on. A higher load only makes a
test harder to pass, so

    P(overflow) ≤ Σ_ρ P(ρ) · Π_{i ≥ 1} P(η ≤ ρ + i·g − m − 2),

with equality if everyone wants the good and g divides s + 1. The i-th test back exists as long as
its load is positive. A good is offered only if s > m, so the factors with i·g ≤ m + 1 always apply,
and leaving out the rest can only raise the bound. A union bound covers all the goods.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints

_ROUNDING = 1 + 1e-9
"""Far more than the relative error of the floating-point sum."""
_REACH = 30
"""Threshold noise more than this many scales outside [0, m − g] is lumped together."""
_BINS, _MOST_FACTORS = 2048, 100
"""These bound the work, whatever the scales. Both can only raise the sum."""


@dataclass(frozen=True)
class ClosingTest:
    threshold_scale: float
    query_scale: float
    gap: int
    """The turns from one test to the next (g)."""

    def overflow_chance(self, reserve: int) -> float:
        """The bound above, for one good and any load path."""
        reach = math.ceil(_REACH * self.threshold_scale)
        highest = max(reserve - self.gap, 0) + reach
        # Wide noise is summed in bins, each at its top, where the good is likeliest to stay open.
        width = max((highest + reach) // _BINS, 1)
        tops = np.arange(-reach, highest + width, width)
        above = at_least(tops + 1, self.threshold_scale)
        chances = -np.diff(above, prepend=1.0)
        rises = self.gap * np.arange(1, min((reserve + 1) // self.gap, _MOST_FACTORS) + 1)
        passes = at_least(reserve + 2 - tops[:, None] - rises, self.query_scale).prod(axis=1)
        return float(chances @ passes + above[-1]) * _ROUNDING


@lru_cache(maxsize=1024)
def least_reserve(test: ClosingTest, chance: float) -> int:
    """The least m at which a good overflows with at most this `chance`."""

    def is_enough(reserve: int) -> bool:
        return test.overflow_chance(reserve) <= chance

    margin = math.ceil(test.threshold_scale)
    while not is_enough(test.gap + margin):
        margin *= 2
    return bisect_left(range(test.gap + margin), True, key=is_enough)


def at_least(bounds: Ints, scale: float) -> Floats:
    """P(x ≥ bound) for discrete Laplace noise x. By symmetry it is also P(x ≤ −bound)."""
    tail = np.exp(-np.maximum(bounds, 1 - bounds) / scale) / (1 + math.exp(-1 / scale))
    return np.where(bounds > 0, tail, 1 - tail)
