"""What a mechanism may promise, except with probability γ: an equilibrium, and some welfare."""

from dataclasses import dataclass

from privmatch.audit.market.attained import TOLERANCE, Attained


@dataclass(frozen=True)
class Promise:
    alpha: float
    beta: int
    unsatisfied: int

    def kept_by(self, reached: Attained) -> bool:
        return (
            reached.alpha <= self.alpha + TOLERANCE
            and reached.beta <= self.beta
            and reached.unsatisfied <= self.unsatisfied
        )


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
