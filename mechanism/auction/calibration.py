"""The constants of one auction, fixed from public parameters before any value is read."""

from dataclasses import dataclass, replace
from typing import Self

from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters

UNLIMITED = 2**62
"""The capacity of a good with a copy for everyone. It cannot overflow, so it needs no reserve."""


@dataclass(frozen=True)
class AuctionCalibration:
    """Privacy rests on `rounds` and `noise_scale` alone. The other constants serve accuracy."""

    mechanism: str
    public: PublicFacts
    parameters: Parameters
    rounds: int
    """The most rounds (T)."""
    noise_scale: float
    """The scale of every node's noise."""
    halting_target: float | None
    """Halt once the halting counter rises by less than this, minus 2E. None: see the billboard."""
    error_bound: int = 0
    """Except with probability γ, no published count is further than this from the truth (E)."""
    reserve: int = 0
    """Copies held back (m)."""
    capacity: tuple[int, ...] = ()
    """Each good's supply less the reserve (s − m). A good of capacity 0 is never offered."""

    def with_error_bound(self, error_bound: int) -> Self:
        """This calibration with the reserve and capacities that follow from E."""
        reserve = 2 * error_bound + 1
        most_wanted = max(self.public.bidders * self.public.copies, 1)
        capacity = tuple(
            UNLIMITED if supply >= most_wanted else max(supply - reserve, 0)
            for supply in self.public.supply
        )
        return replace(self, error_bound=error_bound, reserve=reserve, capacity=capacity)

    @property
    def horizon(self) -> int:
        """The steps that each counter may take (nT)."""
        return self.public.bidders * self.rounds

    @property
    def allocates(self) -> bool:
        return self.public.bidders > 0 and any(self.capacity)

    @property
    def unsold_bound(self) -> int:
        """The most copies of a good with a positive price that go unsold (β).

        The paper has 4E + 1, but a bidder's own bid counts toward outbidding her.
        """
        return 4 * self.error_bound + 2
