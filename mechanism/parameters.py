"""The public parameters that a user chooses."""

from dataclasses import dataclass
from numbers import Integral, Real

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError

CALIBRATIONS = ("tight", "paper")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Every mechanism reads `epsilon`, and all but `raffle` read `gamma`. The rest serve some."""

    epsilon: float = 1.0
    """The bound on joint privacy loss (ε)."""
    gamma: float = 0.01
    """The chance allowed for a promise, such as feasibility, to be broken (γ)."""
    alpha: float = 0.1
    """The price increment (α)."""
    rho: float = 0.01
    """The share of bidders who may be left unsatisfied (ρ)."""
    rounds: int | None = None
    """The most rounds (T). By default the calibration chooses."""
    calibration: str = "tight"
    """`paper` for the paper's formulas, repaired; `tight` for the real counter's tail."""
    public_optimum: float | None = None
    """OPT for CountBids, if it is public. Otherwise part of ε pays for an estimate."""
    min_value: float = 1.0
    """A public floor on every positive value (λ), for CountBids."""
    truthful: bool = False
    """That no bidder can gain by lying. An audit takes it as a claim.

    `raffle` provides it, though for bundles only to valuations that are gross substitutes.
    """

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
