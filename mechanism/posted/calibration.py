"""The constants of one sale, fixed from public parameters before any value is read."""

from dataclasses import dataclass

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.sale.passes import opening_turns

DEMAND_SENSITIVITY = 2
"""Replacing a bidder takes 1 from one cell of a histogram of demand, and adds 1 to another."""


@dataclass(frozen=True)
class PostedCalibration:
    """Privacy rests on the rounds and the four scales alone. The other constants serve accuracy."""

    mechanism: str
    public: PublicFacts
    parameters: Parameters
    survey_rounds: int
    """Steps of the search for the size of the values."""
    survey_scale: float
    price_rounds: int
    """Histograms of demand."""
    demand_scale: float
    threshold_scale: float
    query_scale: float
    gap: int
    """The turns from one closing test to the next (g)."""
    premiums: tuple[float, ...]
    """What each pass adds to every price, as a share of the ceiling. They fall."""
    reserve: int
    """Copies held back (m)."""
    capacity: tuple[int, ...]
    """The threshold of each good's test (s − m). 0: never offered. `UNLIMITED`: never tested."""

    @property
    def allocates(self) -> bool:
        return self.public.bidders > 0 and any(self.capacity)

    @property
    def horizon(self) -> int:
        """The turns in all passes. Position p has turn rn + p in pass r ≥ 0."""
        return self.public.bidders * len(self.premiums)

    @property
    def opening_turns(self) -> Ints:
        return opening_turns(self.capacity, self.horizon)

    @property
    def tested(self) -> list[int]:
        """The goods that have a closing test."""
        return [good for good, copies in enumerate(self.capacity) if 0 < copies < UNLIMITED]
