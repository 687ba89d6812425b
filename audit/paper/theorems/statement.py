"""A statement of the paper, the evidence from running it, and the verdict that follows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from privmatch.audit.paper.theorems.errata import Erratum, ErratumKind


@dataclass(frozen=True)
class StatementEffort:
    seed: int
    quick: bool
    """Fewer cases, but still every counterexample to the printed text."""
    error_rate: float
    """The chance that this one check may fail on sound code."""


@dataclass(frozen=True)
class StatementCase:
    """One test of a claim, inside its premises and not trivially true."""

    margin: float
    """The room left under the claim's bound. The claim is broken below zero."""
    shown: Mapping[str, Any] = field(default_factory=dict)
    """The input and what was measured on it, as JSON can hold them."""
    unit: str | None = None
    """What the margin counts, if not the evidence's `margin_unit`."""
    may_break: float = 0.0
    """The chance that the claim allows this case to break (γ). Such cases are independent."""
    undecided: str | None = None
    """Why the check could not judge this case, if it could not."""

    @property
    def holds(self) -> bool:
        return self.margin >= 0


@dataclass(frozen=True)
class Contrast:
    """The printed form and the repaired form, run on one input."""

    printed_form: str
    """Exactly what is on trial, as a noun phrase: "the printed β = 4E + 1"."""
    printed: StatementCase
    repaired: StatementCase | None
    """None if the input is outside the repaired premises."""
    refutes_statement: bool = True
    """False for a step of the proof or a side remark, whose failure leaves the statement open."""
    erratum: Erratum | None = None
    """The error that it shows. Without one it counts as an error of its own."""

    @property
    def cause(self) -> Erratum:
        kind = ErratumKind.FALSE if self.refutes_statement else ErratumKind.PROOF_STEP
        return self.erratum or Erratum(self.printed_form, kind, "no repair is recorded")


@dataclass(frozen=True)
class StatementEvidence:
    cases: Sequence[StatementCase]
    """Tests of the repaired statement. Leave out any that miss a premise or are vacuous."""
    margin_unit: str
    """What a margin counts: "copies", "ε", "share of OPT"."""
    contrasts: Sequence[Contrast] = ()
    measured: Mapping[str, Any] = field(default_factory=dict)
    """Further figures for the finding."""
    unmet: str = "no case met the premises"
    """Why there are no cases, if there are none."""


@dataclass(frozen=True)
class FalseNeighbour:
    """A claim that is close to a statement and false. A check that accepts it is too slack."""

    change: str
    """A tighter constant, a dropped premise or a broken mechanism, as a noun phrase."""
    run: partial[StatementEvidence]
    """The statement's own check, with the change as an argument."""


@dataclass(frozen=True)
class Statement:
    id: str
    """As in `thm-3.5`, `lem-A.3`, `def-3.1` and `rem-4.3`."""
    claim: str
    """The repaired statement in our own words: one sentence."""
    method: str
    run: Callable[[StatementEffort], StatementEvidence]
    """The same effort gives the same evidence."""
    neighbours: Sequence[FalseNeighbour] = ()
