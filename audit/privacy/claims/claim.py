"""What every kind of claim supplies.

Throughout, P and Q are the laws of the output on two neighbouring inputs. A claim limits how far
apart they can be, whichever is which, and a larger `value` allows all that a smaller one does.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar, Self

import numpy as np

from privmatch.audit.confidence import lower_bound, upper_bound
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import require_within


@dataclass(frozen=True)
class Inequalities:
    """With the outputs sorted into bins, each k gives something that a true claim implies:

    Σ_bin weights[k, 0, bin]·P(bin) + weights[k, 1, bin]·Q(bin) ≤ claim.limits(parameters)[k].

    That holds for every value of the claim, and not just the one that proposed it.
    """

    weights: Floats
    parameters: Floats


@dataclass(frozen=True)
class Claim(ABC):
    value: float
    """ε, μ or ρ."""
    confidence: float
    """What it takes to reject the claim."""
    delta: float = 0.0

    SYMBOL: ClassVar[str]
    OPTION: ClassVar[str]
    KEY: ClassVar[str]
    """How its figures begin in a finding's `measured`."""
    IS_CURVE: ClassVar[bool] = True
    """Whether the usual noise for it is tight at every threshold, and not at just one or two."""

    def __post_init__(self) -> None:
        require_within(f"--{self.OPTION}", self.value, 0, 1e12)
        if not (isinstance(self.delta, Real) and 0 <= self.delta < 1):
            raise InputError(f"--delta is {self.delta!r}; give a number from 0 to below 1")
        if self.delta and self.IS_CURVE:
            raise InputError(f"--{self.OPTION} covers every δ at once; drop --delta")
        if not (isinstance(self.confidence, Real) and 0.5 <= self.confidence < 1):
            raise InputError(
                f"--confidence is {self.confidence!r}; give a number from 0.5 to below 1"
            )

    @property
    def error_rate(self) -> float:
        return 1 - self.confidence

    @property
    def strength(self) -> float:
        """The value, in a unit that doubles when the noise is halved."""
        return self.value

    def at_strength(self, strength: float) -> Self:
        return replace(self, value=strength)

    @abstractmethod
    def strength_shown(self, chance: Floats, log_ratio: Floats) -> Floats:
        """The least strength that allows an event with P = `chance` and log P/Q = `log_ratio`.

        It is negative if the event shows nothing.
        """

    def lower_bound(
        self, hits: tuple[int, int], runs: tuple[int, int], error_rate: float, coin: float
    ) -> float:
        """A bound on the value from an event's hits and the runs, on P and then on Q.

        A `coin` picked P for each run. Given how many each input got, both counts are binomial.
        """
        likely = lower_bound(hits[0], runs[0], error_rate / 2)
        unlikely = upper_bound(hits[1], runs[1], error_rate / 2)
        if likely <= unlikely:
            return 0.0
        shown = self.strength_shown(np.array(likely), np.log(np.array(likely / unlikely)))
        return self.at_strength(max(float(shown), 0.0)).value

    @abstractmethod
    def inequalities(self, chances: Floats) -> Inequalities:
        """Those most likely to be broken if P (row 0) and Q (row 1) are about `chances`."""

    @abstractmethod
    def limits(self, parameters: Floats) -> Floats:
        """The right-hand sides of `Inequalities`. None falls as the value grows."""

    @abstractmethod
    def usual_noise(self) -> tuple[str, float]:
        """The law that people add to one number to meet the claim, and sensitivity ÷ its scale."""

    def largest_chances(self, unlikely: Floats) -> Floats:
        """The largest P that the claim allows for events with these Q: its trade-off curve."""
        low, high = unlikely.copy(), np.ones_like(unlikely)
        for _ in range(40):
            middle = (low + high) / 2
            shown = np.maximum(
                self.strength_shown(middle, np.log(middle / unlikely)),
                self.strength_shown(1 - unlikely, np.log((1 - unlikely) / (1 - middle))),
            )
            allowed = shown <= self.strength
            low, high = np.where(allowed, middle, low), np.where(allowed, high, middle)
        return low
