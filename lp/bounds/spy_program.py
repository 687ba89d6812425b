"""LP_s and DUAL_s of Theorem 5.4: how few bits can the spies learn from a good allocation?

The variables are the shares of gadgets (a₁, a₂, d₁, d₂, t). In an agreeing gadget, either the real
bidder gets the contested good (a₁) or all spies do (a₂). In a disagreeing one, either everyone is
served (d₁) or one spy is not (d₂). A share t agrees. The objective is the share of bits guessed
right; the paper calls it an error.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

from privmatch.lp.bounds.certificate import AtLeast, ExactProgram
from privmatch.lp.bounds.vertex import optimal
from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError

HALF = Fraction(1, 2)
PAPER_SPREAD = Fraction(1, 128)
PAPER_VALUE = Fraction(159, 256)
"""What the paper says both programs come to. It is a claim to test, and no solve uses it."""

_A1, _A2, _D1, _D2, _T = range(5)


@dataclass(frozen=True)
class SpyProgram:
    supply: int
    """The copies of each good, and the spies in each gadget (s)."""
    spy_value: Fraction
    """η."""
    spread: Fraction
    """How far from 1/2 the share of agreeing gadgets may be (λ)."""
    loss: Fraction
    """The welfare that may be lost for each bidder (α). Below 0, nothing may be feasible."""

    @classmethod
    def of(
        cls,
        supply: int,
        spy_value: Fraction | None = None,
        spread: Fraction | None = None,
        loss: Fraction | None = None,
    ) -> Self:
        """The paper's η = 1/4s, λ = 1/128 and α = 1/16s(s + 1), but for those that are given."""
        if not isinstance(supply, int) or supply < 1:
            raise InputError(f"--supply is {supply!r}; give a whole number, 1 or more")
        limits.SUPPLY.enforce(supply, "--supply")
        for name, given in (("--spy-value", spy_value), ("--spread", spread), ("--loss", loss)):
            if given is not None and not 0 <= given <= 1:
                raise InputError(f"{name} is {given}; give a number from 0 to 1")
        return cls(
            supply,
            Fraction(1, 4 * supply) if spy_value is None else Fraction(spy_value),
            PAPER_SPREAD if spread is None else Fraction(spread),
            Fraction(1, 16 * supply * (supply + 1)) if loss is None else Fraction(loss),
        )

    def __str__(self) -> str:
        return f"s = {self.supply:,}, η = {self.spy_value}, λ = {self.spread}, α = {self.loss}"

    def allocations(self) -> list[tuple[Fraction, Fraction]]:
        """The welfare, and the chance of a right guess, of a gadget under a₁, a₂, d₁ and d₂."""
        spies = self.supply * self.spy_value
        one_short = 1 + spies - self.spy_value
        return [
            (one_short, HALF),
            (spies, Fraction(0)),
            (1 + spies, Fraction(1)),
            (one_short, HALF),
        ]

    def primal(self) -> ExactProgram:
        """LP_s. Its rows are in the order of ρ₁ to ρ₅, and a gadget has n/k = s + 1 bidders."""
        welfare, right = zip(*self.allocations(), strict=True)
        agreeing_best, disagreeing_best = welfare[_A1], welfare[_D1]
        rows = [
            AtLeast({_T: 1, _A1: -1, _A2: -1}, 0),
            AtLeast({_T: -1, _D1: -1, _D2: -1}, -1),
            AtLeast({_T: 1}, HALF - self.spread),
            AtLeast({_T: -1}, -HALF - self.spread),
            AtLeast(
                {**dict(enumerate(welfare)), _T: disagreeing_best - agreeing_best},
                disagreeing_best - self.loss * (self.supply + 1),
            ),
        ]
        return ExactProgram([*right, 0], rows)

    def least_loss_for(self, right: Fraction) -> Fraction:
        """The least α at which the spies can be held to guessing a share `right` of the bits."""
        lossless = replace(self, loss=Fraction(0)).primal()
        *shares, welfare = lossless.rows
        loss = len(lossless.costs)
        rows = [
            *shares,
            AtLeast({**welfare.terms, loss: self.supply + 1}, welfare.bound),
            AtLeast({j: -cost for j, cost in enumerate(lossless.costs)}, -right),
        ]
        return optimal(ExactProgram([*[0] * loss, 1], rows)).primal_value
