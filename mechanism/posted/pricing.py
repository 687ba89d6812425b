"""How bars and prices follow from the noisy counts. Nothing here sees a value.

These rules serve welfare alone. What they yield is on the billboard, so no decoder needs them.
Prices, premiums and spreads are worked out as shares of the ceiling that the survey finds.
"""

import math
from collections.abc import Sequence
from statistics import geometric_mean

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.sale.choice import TICKS
from privmatch.mechanism.sale.passes import TIE_SPREAD, falling_shares

OCTAVES = 32
"""The survey bisects a depth d in [0, 1], for a bar of 2^(−32d³). The cube spends the first rounds
on ordinary values, and lets later ones reach values of 10⁻⁹."""
SHARE_ABOVE_CEILING = 1 / 4
"""Of the contested seats. Those above the ceiling all fit, so need not be told apart."""

FIRST_SPREAD = 0.4
"""Jitter makes demand a smooth function of the prices, even where everyone's values tie."""
ROUNDS_TO_HALVE = 2.5
"""The spread falls as 1/round, and the step with it, so that the noise averages out."""
STEP_PER_SPREAD = 0.58
"""A price that moves by one spread can win or lose a whole tie. Longer steps overshoot."""
CUSHION = 0.25
"""Of capacity. Added to demand and to capacity, it bounds how fast an unwanted good cheapens."""
JITTER_DEVIATIONS = 3
"""Jitter moves a count by about √capacity. This many of those, and one noise scale, join the
cushion, which steadies a good whose count is mostly chance."""
COMMON_STEP = 0.8
"""Bidders mostly switch between priced goods, so their common level needs a push of its own."""
PUSH_GROWTH, PUSH_DECAY = 1.6, 0.3
"""It grows while their joint demand errs on the same side, and shrinks once it has crossed over."""
MOST_PUSH = 0.7
"""This holds the push to under half a spread a round, since flat demand can end in a cliff."""
ROUNDS_TO_HALF_MOMENTUM = 12
"""A growing share of each move is repeated, which carries prices across ranges of flat demand."""
MOST_PRICE = 2.0
"""A good with few copies can be worth more than the ceiling."""

PASSES = 16
"""Each costs time and noise draws. Half as many lose about 0.2% more, and more gain nothing."""
FIRST_PREMIUM, LAST_DISCOUNT = 0.8, 0.5
"""How far below, and how far above, the right prices the search may have ended."""
FINE_SPREADS = 1.5
"""Premiums are evenly spaced within this many spreads of zero, and geometrically further out."""
SALE_SPREAD = 0.4
"""Of the last round's. Less jitter misplaces fewer bidders, but much less would change demand."""


def premiums(price_rounds: int) -> tuple[float, ...]:
    """What each pass adds to every price. Bidders with most to gain buy first; the last is free."""
    if not price_rounds:
        return falling_shares(PASSES)
    fine = FINE_SPREADS * _spread(price_rounds - 1)
    first, last = math.asinh(FIRST_PREMIUM / fine), -math.asinh(LAST_DISCOUNT / fine)
    return (*(fine * np.sinh(np.linspace(first, last, PASSES - 1))).tolist(), -MOST_PRICE)


def contested_seats(copies: Sequence[int], bidders: int) -> int:
    """As if each good had the geometric mean: one large good must not hide the small ones."""
    return min(round(len(copies) * geometric_mean(copies)), bidders) if copies else 0


class Survey:
    """A binary search for the ceiling: a value that few bidders exceed."""

    def __init__(self, calibration: PostedCalibration) -> None:
        copies = [calibration.capacity[good] for good in calibration.tested]
        self._few = contested_seats(copies, calibration.public.bidders) * SHARE_ABOVE_CEILING
        self._depth, self._step = 0.0, 0.5

    @property
    def bar(self) -> int:
        return _ticks_at(self._depth + self._step)

    @property
    def ceiling(self) -> int:
        return _ticks_at(self._depth)

    def hear(self, count: int) -> None:
        """Take in the noisy count of bidders whose top value reaches `bar`."""
        if count < self._few:
            self._depth += self._step
        self._step /= 2


class PriceSearch:
    """Moves each price by the logarithm of demand over capacity. Untested goods stay free."""

    def __init__(self, calibration: PostedCalibration, ceiling: int) -> None:
        self._calibration, self._ceiling = calibration, ceiling
        self._tested = calibration.tested
        self._capacity = np.array(calibration.capacity)[self._tested]
        wobble = calibration.demand_scale + JITTER_DEVIATIONS * np.sqrt(self._capacity)
        self._cushion = CUSHION * self._capacity + wobble
        self._prices = np.zeros(len(calibration.capacity))
        self._move = np.zeros(len(self._tested))
        self._push, self._last_excess = COMMON_STEP, 0.0
        self._round = 0

    def round_terms(self) -> tuple[Ints, int]:
        """The prices and the spread of the next round. Its premium offsets the mean jitter."""
        spread = _spread(self._round)
        return self._terms(spread / 2, spread)

    def hear(self, demand: Ints) -> None:
        """Take in the noisy demand for each good."""
        wanted = np.maximum(demand[self._tested], 0) + self._cushion
        offered = self._capacity + self._cushion
        prices, excess = self._prices[self._tested], np.log(wanted / offered)
        priced = (prices > 0) | (excess > 0)
        if priced.any():
            excess[priced] += self._common(math.log(wanted[priced].sum() / offered[priced].sum()))
        momentum = self._round / (self._round + ROUNDS_TO_HALF_MOMENTUM)
        move = STEP_PER_SPREAD * _spread(self._round) * excess + momentum * self._move
        self._prices[self._tested] = np.clip(prices + move, 0, MOST_PRICE)
        self._move = self._prices[self._tested] - prices
        self._round += 1

    def pass_terms(self) -> Sequence[tuple[Ints, int]]:
        """The prices and the spread of each pass."""
        tie_spread = TIE_SPREAD * TICKS / self._ceiling
        spread = SALE_SPREAD * _spread(self._round - 1) if self._round else tie_spread
        spread *= bool(self._tested)  # With nothing contested, everyone gets her very best.
        return [self._terms(premium, spread) for premium in self._calibration.premiums]

    def _common(self, excess: float) -> float:
        """The push on all priced goods, for their joint `excess`."""
        if self._last_excess:
            self._push *= PUSH_GROWTH if excess * self._last_excess > 0 else PUSH_DECAY
        self._last_excess = excess
        return min(max(self._push * excess, -MOST_PUSH), MOST_PUSH)

    def _terms(self, premium: float, spread: float) -> tuple[Ints, int]:
        shares: Floats = np.maximum(self._prices + premium, 0)
        return np.rint(shares * self._ceiling).astype(np.int64), round(spread * self._ceiling)


def _spread(round_: int) -> float:
    return FIRST_SPREAD / (1 + round_ / ROUNDS_TO_HALVE)


def _ticks_at(depth: float) -> int:
    return round(TICKS * 2 ** (-OCTAVES * depth**3))
