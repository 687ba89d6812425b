"""How bars and prices follow from the noisy counts. Nothing here sees a value.

These rules serve welfare alone. What they yield is on the billboard, so decoding needs none of them.
"""

from collections.abc import Sequence

import numpy as np

from mechanism.arrays import Ints
from mechanism.posted.calibration import PostedCalibration
from mechanism.posted.choice import TICKS

OCTAVES = 16
"""The survey finds a ceiling from 1 down to 2⁻¹⁶."""


class Survey:
    """A binary search, on a logarithmic scale, for the ceiling: a value that few bidders exceed."""

    def __init__(self, calibration: PostedCalibration) -> None:
        public = calibration.public
        self._few = min(sum(calibration.capacity), public.bidders) / 4
        self._octaves_down, self._step = 0.0, OCTAVES / 2

    @property
    def bar(self) -> int:
        return round(TICKS * 2 ** -(self._octaves_down + self._step))

    @property
    def ceiling(self) -> int:
        return round(TICKS * 2**-self._octaves_down)

    def hear(self, count: int) -> None:
        """Take in the noisy count of bidders whose top value reaches `bar`."""
        if count < self._few:
            self._octaves_down += self._step
        self._step /= 2


class PriceSearch:
    """Moves each price by the logarithm of demand over capacity."""

    def __init__(self, calibration: PostedCalibration, ceiling: int) -> None:
        self._calibration, self._ceiling = calibration, ceiling
        self._tested = calibration.tested
        self._capacity = np.array(calibration.capacity)[self._tested]
        self._prices = np.zeros(len(calibration.capacity))
        self._round = 0

    def round_terms(self) -> tuple[Ints, int]:
        """The prices and the spread of the next price round."""
        spread = 0.3 * 0.1 ** (self._round / self._calibration.price_rounds)
        return self._ticks(self._prices + spread / 2), round(spread * self._ceiling)

    def hear(self, demand: Ints) -> None:
        """Take in the noisy demand for each good."""
        step = 0.2 * 0.1 ** (self._round / self._calibration.price_rounds)
        ratio = np.maximum(demand[self._tested] / self._capacity, 0.25)
        self._prices[self._tested] = np.clip(
            self._prices[self._tested] + step * np.log(ratio), 0, 1
        )
        self._round += 1

    def pass_terms(self) -> Sequence[tuple[Ints, int]]:
        """The prices and the spread of each pass."""
        spread = 0.02 if self._round else 0.001 * bool(self._tested)
        return [
            (self._ticks(self._prices + premium), round(spread * self._ceiling))
            for premium in self._calibration.premiums
        ]

    def _ticks(self, shares: np.ndarray) -> Ints:
        return np.rint(np.maximum(shares, 0) * self._ceiling).astype(np.int64)
