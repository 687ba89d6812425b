"""What one case shows."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from privmatch.audit.privacy.draws import require_expected_draws
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.replay import Recording, first_breach, record
from privmatch.audit.privacy.exact.shipped.streams import FullTape, Tape
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError, Family
from privmatch.mechanism.markets.market import AnyMarket


@dataclass(frozen=True)
class Comparison:
    case: ReplayCase
    loss: Fraction = Fraction(0)
    """The size of the transcript's log-likelihood ratio."""
    proven: Fraction | None = None
    """No neighbours and no transcript of this size lose more, at the scales that were drawn."""
    breach: str | None = None
    """How the runs broke a premise of the proof. There is then no loss or bound to give."""
    unfollowed: str | None = None
    """Why the replay could not follow the runs. They then show nothing either way."""

    @property
    def violates(self) -> bool:
        return self.breach is not None or self.loss > Fraction(self.case.parameters.epsilon)

    @property
    def is_proven(self) -> bool:
        """Whether the noise that was drawn is enough for the claim."""
        return self.proven is not None and self.proven <= Fraction(self.case.parameters.epsilon)


def compare(family: Family, case: ReplayCase) -> Comparison:
    """Run the case on its market, and replay it on the neighbour."""
    mechanism, calibration = family.mechanism, case.calibration(family.mechanism)
    try:
        if case.market.public != case.neighbour.public:
            raise BrokenPremiseError("replacing a bidder changed the market's public facts")
        tape = case.tape() if case.given is None else FullTape(case.tape())
        first = _record(family, case, case.market, tape, other=case.neighbour)
        require_expected_draws(family, first.outcome.billboard, first.tape.draws)
        tape = case.tape(family.shift(case, first))
        second = _record(family, case, case.neighbour, tape, other=case.market)
        if breach := first_breach(mechanism, case, first, second):
            raise BrokenPremiseError(breach)
        _require_noise_added(family, case, first)
        loss = family.loss(case, first, second)
    except BrokenPremiseError as error:
        return Comparison(case, breach=str(error))
    except CannotFollowError as error:
        return Comparison(case, unfollowed=str(error))
    return Comparison(case, loss, family.proven(calibration, first.tape.draws))


def _record(
    family: Family, case: ReplayCase, market: AnyMarket, tape: Tape, *, other: AnyMarket
) -> Recording:
    """An exception on one market alone tells the two apart. One on both is a plain crash."""
    try:
        return record(family.mechanism, case, market, tape)
    except MemoryError:
        raise
    except Exception as error:
        record(family.mechanism, case, other, case.tape())
        raise BrokenPremiseError(f"only one of the two markets raised {error!r}") from error


def _require_noise_added(family: Family, case: ReplayCase, run: Recording) -> None:
    """The replay tests the releases that she can reach. In a small run, this tests all of them."""
    if isinstance(run.tape, FullTape):
        for stream, used in family.noise_used(case, run.outcome, run.tape).items():
            if not np.array_equal(used, np.concatenate(run.tape.drawn[stream])):
                raise BrokenPremiseError(
                    f"a release on the stream '{stream}' was not its true value plus its own noise"
                )
