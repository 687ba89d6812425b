"""What one case shows."""

from dataclasses import dataclass
from fractions import Fraction

from audit.privacy.case import Case
from audit.privacy.family import BrokenPremiseError, Family
from audit.privacy.replay import first_breach, record


@dataclass(frozen=True)
class Comparison:
    case: Case
    loss: Fraction = Fraction(0)
    """The size of the transcript's log-likelihood ratio."""
    proven: Fraction | None = None
    """No neighbours and no transcript of this size lose more, at the scales that were drawn."""
    breach: str | None = None
    """How the runs broke a premise of the proof. There is then no loss or bound to give."""

    @property
    def violates(self) -> bool:
        return self.breach is not None or self.loss > Fraction(self.case.parameters.epsilon)


def compare(family: Family, case: Case) -> Comparison:
    """Run the case on its market, and replay it on the neighbour."""
    mechanism, calibration = family.mechanism, case.calibration(family.mechanism)
    first = record(mechanism, case, case.market)
    drawn = {draw.stream for draw in first.tape.draws if draw.scale > 0}
    missing = sorted(family.stated_scales(calibration).keys() - drawn)
    if missing or not all(draw.scale > 0 for draw in first.tape.draws):
        stream = f" for '{missing[0]}'" if missing else " at some step"
        return Comparison(case, breach=f"a run drew no noise{stream}")
    try:
        second = record(mechanism, case, case.neighbour, family.shift(case, first))
        if breach := first_breach(mechanism, case, first, second):
            return Comparison(case, breach=breach)
        loss = family.loss(case, first, second)
    except BrokenPremiseError as error:
        return Comparison(case, breach=str(error))
    return Comparison(case, loss, family.proven(calibration, first.tape.draws))
