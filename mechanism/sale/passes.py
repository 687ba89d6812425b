"""Bidders pass by in the public order. Position p has turn rn + p in pass r ≥ 0.

A good is open at the turns before its closing turn. A mechanism's own rule sets that.
"""

import math
from collections.abc import Sequence

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.sale.choice import TICKS

TIE_SPREAD = 2**-30
"""Of a value of 1. With no prices to smooth, jitter only breaks ties, and swamps no value."""


def falling_shares(passes: int) -> tuple[float, ...]:
    """From below 1 to 0: closest at the top for scarce goods, and at the end for small values."""
    return tuple((1 + math.cos(math.pi * (i + 1) / passes)) / 2 for i in range(passes))


def opening_turns(capacity: Sequence[int], horizon: int) -> Ints:
    """The closing turns as they stand before any test: 0 if a good is not offered."""
    return np.where(np.array(capacity) > 0, max(horizon, 1), 0)


def shown_prices(prices: Ints, first_turns: Ints, closing_turns: Ints) -> tuple[Floats, Floats]:
    """A billboard's `price_history`, from a row of ticks for each offer. A closed good costs 1."""
    is_open = first_turns[:, None] < closing_turns
    shown = np.where(is_open, np.minimum(prices / TICKS, 1.0), 1.0)
    return np.arange(len(prices), dtype=float), shown


def closing_turns_fit(closing_turns: Ints, capacity: Sequence[int], horizon: int) -> bool:
    """Whether a sale could have left these."""
    latest = opening_turns(capacity, horizon)
    return closing_turns.shape == latest.shape and bool(
        np.all((closing_turns >= 0) & (closing_turns <= latest))
    )
