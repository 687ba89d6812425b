"""What one case shows.

If the mechanism is what its proof says, the neighbour repeats the run once its noise is shifted by
what the replaced bidder's own conduct accounts for. The two sequences of noise then give the exact
ratio of the transcript's probabilities.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from privmatch.audit.privacy.draws import require_expected_draws
from privmatch.audit.privacy.exact.budget import BudgetLine
from privmatch.audit.privacy.exact.laws import Geometric
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.recording import Recording, record_market
from privmatch.audit.privacy.exact.shipped.streams import FullTape, StreamDraw
from privmatch.audit.privacy.exact.shipped.sums import noise_used, shift_of_sums
from privmatch.audit.privacy.exact.sites import Site
from privmatch.audit.privacy.exact.transcript import parting
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError, Family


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
    budget: Sequence[BudgetLine] = ()

    @property
    def violates(self) -> bool:
        return self.breach is not None or self.loss > Fraction(self.case.parameters.epsilon)

    @property
    def is_proven(self) -> bool:
        """Whether the noise that was drawn is enough for the claim."""
        return self.proven is not None and self.proven <= Fraction(self.case.parameters.epsilon)


def compare(family: Family, case: ReplayCase) -> Comparison:
    """Run the case on its market, and replay it on the neighbour."""
    try:
        return _compare(family, case)
    except BrokenPremiseError as error:
        return Comparison(case, breach=str(error))
    except CannotFollowError as error:
        return Comparison(case, unfollowed=str(error))


def _compare(family: Family, case: ReplayCase) -> Comparison:
    mechanism, rule = family.mechanism, family.hidden_noise
    if case.market.public != case.neighbour.public:
        raise BrokenPremiseError("replacing a bidder changed the market's public facts")
    tape = case.tape() if case.given is None else FullTape(case.tape())
    first = record_market(mechanism, case, case.market, tape)
    if first.run.error is not None:  # On both markets, that is a plain crash.
        _ = record_market(mechanism, case, case.neighbour, case.tape()).outcome
        raise BrokenPremiseError(f"only one of the two runs raised {first.run.error!r}")
    require_expected_draws(family, first.outcome.billboard, tape.draws)
    sums = shift_of_sums(family, case, first)
    shift = {**sums, **(rule.shift(family, case, first) if rule else {})}
    second = record_market(mechanism, case, case.neighbour, case.tape(shift, tape))
    if parted := parting(first.run, second.run):
        raise BrokenPremiseError(parted.words)
    _require_own_goods(family, case, first, second)
    _require_noise_added(family, case, first)

    draws = [call for call in second.tape.calls if isinstance(call, StreamDraw)]
    hidden, doubt = rule.log_ratio(family, case, first) if rule else (Fraction(0), Fraction(0))
    ratio = hidden + sum(each.log_ratio for each in draws if each.draw.stream in sums)
    proven = family.proven(case.calibration(mechanism), tape.draws)
    budget = _budget(draws, sums, hidden, 1 if ratio >= 0 else -1)
    return Comparison(case, max(abs(ratio) - doubt, Fraction(0)), proven, budget=budget)


def _require_own_goods(family: Family, case: ReplayCase, *runs: Recording) -> None:
    for market, run in zip((case.market, case.neighbour), runs, strict=True):
        position, alone = np.array([case.position]), market.alone(case.bidder)
        draw = run.outcome.own_draws([case.bidder])
        hers = family.mechanism.decode(run.outcome.billboard, position, alone, **draw)
        if not np.array_equal(hers[0], run.outcome.allocation[case.bidder]):
            raise BrokenPremiseError(
                "the replaced bidder's goods do not follow from the billboard and her values"
            )


def _require_noise_added(family: Family, case: ReplayCase, run: Recording) -> None:
    """The replay tests the releases that she can reach. In a small run, this tests all of them."""
    if isinstance(run.tape, FullTape):
        for stream, used in noise_used(family, case, run.outcome, run.tape).items():
            if not np.array_equal(used, np.concatenate(run.tape.drawn[stream])):
                raise BrokenPremiseError(
                    f"a release on the stream '{stream}' was not its true value plus its own noise"
                )


def _budget(
    draws: Sequence[StreamDraw], sums: Collection[str], hidden: Fraction, sign: int
) -> list[BudgetLine]:
    """The noise that is never released has one line, at its first draw."""
    grouped = defaultdict(list)
    for each in draws:
        grouped[Site(*each.site[:2]) if each.draw.stream in sums else None].append(each)
    lines = []
    for site, calls in grouped.items():
        shifts = [np.abs(each.shifts).ravel() for each in calls if each.shifts is not None]
        moves = np.concatenate([np.zeros(1), *shifts])
        loss = sign * float(sum(each.log_ratio for each in calls) if site else hidden)
        lines.append(
            BudgetLine(
                site or Site(*calls[0].site[:2]),
                Geometric.name if site else "noise that is tested and not released",
                sum(math.prod(each.draw.shape) for each in calls),
                *(int(np.count_nonzero(moves)), float(moves.max())),
                min(each.draw.scale for each in calls),
                *(loss + 0.0, max(loss, 0.0)),
            )
        )
    return lines
