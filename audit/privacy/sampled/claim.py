"""The privacy claim under test."""

from dataclasses import dataclass
from numbers import Real

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import require_within


@dataclass(frozen=True)
class Claim:
    """(ε, δ)-privacy, and the confidence that it takes to reject it."""

    epsilon: float
    delta: float
    confidence: float

    def __post_init__(self) -> None:
        require_within("--epsilon", self.epsilon, 0, 1e12)
        if not (isinstance(self.delta, Real) and 0 <= self.delta < 1):
            raise InputError(f"--delta is {self.delta!r}; give a number from 0 to below 1")
        if not (isinstance(self.confidence, Real) and 0.5 <= self.confidence < 1):
            raise InputError(
                f"--confidence is {self.confidence!r}; give a number from 0.5 to below 1"
            )

    @property
    def error_rate(self) -> float:
        return 1 - self.confidence
