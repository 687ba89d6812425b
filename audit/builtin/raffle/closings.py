"""One good's tests as the proof describes them, worked out apart from the mechanism."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.raffle.calibration import RaffleCalibration


@dataclass(frozen=True)
class GoodsTests:
    """What one good's tests met, up to the one that closed it."""

    passed: Mapping[int, int]
    """By level: how many tests it passed there."""
    closed_at: int | None
    """The level at which a test closed it, if one did."""

    def allows(self, level: int, wait: int) -> bool:
        """Whether a wait of this length at this level gives these tests."""
        passed = self.passed.get(level, 0)
        return wait == passed if level == self.closed_at else wait >= passed

    def log_chance(self, scales: Mapping[int, float]) -> float:
        """A wait of scale b passes a test with chance e^(−1/b). At level 0 none is passed."""
        if self.passed.get(0):
            return -math.inf
        chance = -sum(tests / scales[level] for level, tests in self.passed.items() if level)
        closing = -math.expm1(-1 / scales[self.closed_at]) if self.closed_at else 1.0
        return chance + math.log(closing)


def tests_of(
    calibration: RaffleCalibration, good: int, closing_turn: int, sales: Ints
) -> GoodsTests:
    """`sales` has the turn of each copy sold. A test after the last turn shows nothing."""
    capacity, levels = calibration.capacity[good], calibration.levels
    sales = np.sort(sales)[max(capacity - levels, 0) :]  # Until then, the level stays at its cap.
    starts, top = [0, *sales.tolist()], min(capacity, levels)
    passed: dict[int, int] = {}
    for sold, (start, stop) in enumerate(zip(starts, [*starts[1:], closing_turn - 1], strict=True)):
        level = max(top - sold, 0)
        passed[level] = passed.get(level, 0) + stop - start
    return GoodsTests(passed, level if closing_turn < calibration.horizon else None)


def goods_at(calibration: RaffleCalibration, level: int) -> list[int]:
    """The goods that can be at this level, from 1. Each has a column in the level's stream."""
    return [j for j, copies in enumerate(calibration.capacity) if level <= copies < UNLIMITED]


def as_wait(laplace: int) -> int:
    return laplace if laplace >= 0 else -laplace - 1
