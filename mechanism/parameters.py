"""The public parameters that a user chooses."""

from dataclasses import dataclass
from numbers import Integral, Real

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError

CALIBRATIONS = ("tight", "paper")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The public settings of a mechanism, which an audit also takes as its claims.

    Every mechanism reads `epsilon`, and all but `Raffle` read `gamma`. The auctions are `PMatch`,
    `PMatchMultiplicative` and `PAlloc`.

    Attributes:
        epsilon: The bound on privacy loss (ε). Replacing one bidder's values changes the chance
            of anything that the others see by a factor of at most e^ε, so smaller is more private.
        gamma: The chance allowed for a promise to be broken (γ), such as the promise that no good
            is given out more often than it has copies.
        alpha: For the auctions, the step by which a price rises (α).
        rho: For the auctions, the share of bidders who may be left unsatisfied (ρ).
        rounds: For the auctions, the most rounds of bidding (T). By default the calibration
            chooses.
        calibration: For the auctions, where the bound on the counters' error comes from:
            `"paper"` for the paper's formulas, repaired, or `"tight"` for the exact tails of the
            counter that is used.
        public_optimum: For `PMatchMultiplicative`, the greatest possible welfare (OPT), if it is
            public. Otherwise part of ε pays for an estimate.
        min_value: For `PMatchMultiplicative`, a public floor on every positive value (λ).
        truthful: Require that no bidder can gain by lying. An audit tests this as a claim. Of our
            mechanisms only `Raffle` provides it, and for bundles only to valuations that are
            gross substitutes.

    Raises:
        InputError: A field is out of range. The message gives the range.
    """

    epsilon: float = 1.0
    gamma: float = 0.01
    alpha: float = 0.1
    rho: float = 0.01
    rounds: int | None = None
    calibration: str = "tight"
    public_optimum: float | None = None
    min_value: float = 1.0
    truthful: bool = False

    def __post_init__(self) -> None:
        require_within("--epsilon", self.epsilon, 1e-6, 1e12)
        require_within("--gamma", self.gamma, 1e-30, 0.5)
        require_within("--alpha", self.alpha, 1e-9, 1)
        require_within("--rho", self.rho, 1e-9, 1)
        require_within("--min-value", self.min_value, 1e-9, 1)
        if self.public_optimum is not None:
            require_within("--public-optimum", self.public_optimum, 0, limits.BIDDERS.most)
        if not isinstance(self.truthful, bool):
            raise InputError(f"truthful is {self.truthful!r}; give True or False")
        if self.calibration not in CALIBRATIONS:
            raise InputError(f"--calibration is {self.calibration!r}; choose tight or paper")
        if self.rounds is not None:
            require_whole("--rounds", self.rounds, 1)
            limits.ROUNDS.enforce(self.rounds, "--rounds")


def require_within(name: str, value: float, low: float, high: float) -> None:
    """Refuse `value` unless it is a number from `low` to `high`. NaN is refused too."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} is {value!r}; give a number from {low:g} to {high:g}")


def require_whole(name: str, value: int, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {value!r}; give a whole number, {least} or more")
