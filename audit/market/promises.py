"""What a mechanism may promise, except with probability γ: an equilibrium, and some welfare."""

from dataclasses import dataclass
from typing import Self

from privmatch.audit.market.attained import TOLERANCE, Attained
from privmatch.mechanism.markets.market import PublicFacts


@dataclass(frozen=True)
class Promise:
    alpha: float
    beta: int
    unsatisfied: int
    rounds_needed: int | None = None
    """The rounds at which the proof promises the ρ that was asked for."""
    why_no_rho: str | None = None
    """Why that ρ is not promised here, if it is not. `unsatisfied` is then larger."""
    breach: str | None = None
    """How the billboard itself shows that the promise's proof does not cover this run."""

    def kept_by(self, reached: Attained) -> bool:
        return (
            not self.refuted_by(reached)
            and reached.beta <= self.beta
            and reached.unsatisfied <= self.unsatisfied
        )

    def refuted_by(self, reached: Attained) -> bool:
        """An auction's promise of α holds whatever the noise, so one break is a fault."""
        return self.breach is not None or reached.alpha > self.alpha + TOLERANCE


class AskedEquilibrium(Promise):
    """Definition 3.1 at the α and ρ that a user asks for.

    A good with a price may leave a share α of its supply unsold, as in Theorem 3.5's s ≥ β/α.
    """

    @classmethod
    def of(cls, public: PublicFacts, alpha: float, rho: float) -> Self:
        beta, unsatisfied = alpha * max(public.supply), rho * public.bidders
        return cls(alpha, int(beta + TOLERANCE), int(unsatisfied + TOLERANCE))

    def kept_by(self, reached: Attained) -> bool:
        sold = reached.unsold_share <= self.alpha + TOLERANCE
        return sold and reached.unsatisfied <= self.unsatisfied

    def refuted_by(self, reached: Attained) -> bool:
        return False


@dataclass(frozen=True)
class Premise:
    """That `actual` is at least `needed`."""

    quantity: str
    actual: float
    needed: float

    @property
    def met(self) -> bool:
        return self.actual >= self.needed

    def __str__(self) -> str:
        return f"{self.quantity} is {self.actual:,.7g} and must be at least {self.needed:,.7g}"


@dataclass(frozen=True)
class Guarantee:
    """Inside its premises, welfare is at least `floor` except with probability γ."""

    theorem: str
    premises: tuple[Premise, ...]
    floor: float

    @property
    def unmet(self) -> list[Premise]:
        return [premise for premise in self.premises if not premise.met]
