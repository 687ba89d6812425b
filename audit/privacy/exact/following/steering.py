"""The noise of one transcript: drawn from a seed, with some values put where the search wants."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from privmatch.mechanism.arrays import Floats


@dataclass(frozen=True, eq=False)
class Steering:
    """A run's noisy values are numbered from 0, in the order in which they are drawn."""

    seed: int
    reach: float = 0.0
    """A law's extremes are where a chance of about e^−reach is left."""
    shares: Floats = field(default_factory=lambda: np.empty(0))
    """For each value, its place from the low extreme (0) to the high one (1). NaN: as drawn."""
    coin: tuple[int, float] | None = None
    """The number of one draw that is not noise, and its place in its range, from 0 to 1."""

    @property
    def is_natural(self) -> bool:
        return self.coin is None and not len(self.shares)

    def to(self, shares: Floats, reach: float) -> Self:
        return replace(self, shares=shares, reach=reach)
