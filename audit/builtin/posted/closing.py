"""The closing tests as the proof describes them, worked out apart from the mechanism.

Their noise is never released, so a closing turn's probability is a sum over the threshold's noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.posted.calibration import PostedCalibration

_SCALES_SUMMED = 40
"""Noise further out than this many scales changes no sum by as much as its rounding does."""
_MOST_THRESHOLDS, _MOST_TERMS = 50_000, 10**7


@dataclass(frozen=True, eq=False)
class History:
    """What one good's tests met."""

    excess: Ints
    """Load less capacity at each test, up to the one that closed the good."""
    closed: bool

    def follows_from(self, threshold: int, queries: Ints) -> bool:
        """Whether this noise passes every test but the closing one."""
        if len(queries) < len(self.excess):
            return False
        closes = self.excess + queries[: len(self.excess)] >= threshold
        return np.flatnonzero(closes).tolist() == [len(closes) - 1] * self.closed

    def log_chance(self, threshold_scale: float, query_scale: float) -> float | None:
        """The log of its probability, or None if the noise is too wide to sum over."""
        passed, last = np.split(self.excess, [len(self.excess) - self.closed])
        scales = _SCALES_SUMMED + math.log1p(len(passed))
        reach = math.ceil(scales * max(threshold_scale, query_scale)) + 1
        low, high = last.min(initial=0) - reach, passed.max(initial=0) + reach
        levels, repeats = np.unique(passed[passed > low - reach], return_counts=True)
        if high - low > min(_MOST_THRESHOLDS, _MOST_TERMS / (len(levels) + 1)):
            return None
        thresholds = np.arange(low, high + 1)
        terms = math.log(math.tanh(0.5 / threshold_scale)) - np.abs(thresholds) / threshold_scale
        terms += repeats @ log_at_least(levels[:, None] - thresholds + 1, query_scale)
        terms += log_at_least(thresholds - last[:, None], query_scale).sum(axis=0)
        return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))


def history(calibration: PostedCalibration, good: int, closing_turn: int, sales: Ints) -> History:
    """`sales` are the turns at which the good was taken. A test at the horizon shows nothing."""
    closed = closing_turn < calibration.horizon
    tests = np.arange(calibration.gap, closing_turn + closed, calibration.gap)
    return History(np.sort(sales).searchsorted(tests) - calibration.capacity[good], bool(closed))


def log_at_least(bounds: Ints, scale: float) -> Floats:
    """log P(x ≥ bound), which is also log P(x < 1 − bound)."""
    tail = -np.maximum(bounds, 1 - bounds) / scale - math.log1p(math.exp(-1 / scale))
    return np.where(bounds > 0, tail, np.log1p(-np.exp(tail)))
