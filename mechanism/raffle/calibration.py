"""The constants of one raffle, fixed from public parameters before any value is read."""

import math
from dataclasses import dataclass

from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.noise import TICKETS
from privmatch.mechanism.parameters import Parameters


@dataclass(frozen=True)
class RaffleCalibration:
    """Privacy rests on `winning_tickets` and `steepness` alone, and feasibility on `capacity`."""

    mechanism: str
    public: PublicFacts
    parameters: Parameters
    winning_tickets: int
    """A bidder is invited if her ticket is below this. Over `TICKETS`, it is q."""
    steepness: float
    """Each copy sold makes a test likelier to close the good, by a factor of e^steepness (a)."""
    least_chance: float
    """No test is less likely than this to close a good, so the far levels are all alike."""
    prices: tuple[int, ...]
    """Of every good in each pass, in ticks. They fall to 0."""
    spread: int
    """The most ticks of jitter, which breaks ties."""
    reserve: int
    """One less than the copies of a good that a bidder may take in one turn: usually 0."""
    capacity: tuple[int, ...]
    """The supply less the reserve. `UNLIMITED`: there are copies for everyone, and no tests."""

    @property
    def allocates(self) -> bool:
        return self.public.bidders > 0 and any(self.capacity)

    @property
    def horizon(self) -> int:
        """The turns in all passes."""
        return self.public.bidders * len(self.prices)

    @property
    def invitation_chance(self) -> float:
        return self.winning_tickets / TICKETS

    @property
    def levels(self) -> int:
        """The last level that needs a wait of its own. All above it have the same chance."""
        contested = max((copies for copies in self.capacity if copies < UNLIMITED), default=0)
        return min(math.ceil(-math.log(self.least_chance) / self.steepness), contested)

    def wait_scale(self, level: int) -> float:
        """The scale of a geometric wait for a test that closes the good, at a `level` from 1."""
        chance = max(math.exp(-self.steepness * level), self.least_chance)
        return -1 / math.log1p(-chance)
