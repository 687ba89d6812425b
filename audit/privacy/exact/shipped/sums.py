"""Releases that are a sum over the bidders, plus noise.

A shipped mechanism adds its noise inside compiled loops, where no tape can hand a value back. So
the shift of the noise is worked out beforehand: it is what the replaced bidder adds to each sum,
given the billboard, less what her replacement would. That also tests the premise of the proofs,
that nobody else's conduct changes.
"""

from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.recording import Recording
from privmatch.audit.privacy.exact.shipped.streams import FullTape, Rows, Shift
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError, Family
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import Outcome


def shift_of_sums(family: Family, case: ReplayCase, first: Recording) -> Shift:
    """The change of noise under which the neighbour must repeat the `first` run's sums."""
    billboard, drawn = first.outcome.billboard, {draw.stream for draw in first.tape.draws}
    hers, theirs = (
        family.true_sums(case, billboard, market, drawn, hers_alone=True)
        for market in (case.market, case.neighbour)
    )
    return {
        stream: Rows(rows, values - theirs[stream].values)
        for stream, (rows, values) in hers.items()
    }


def noise_used(
    family: Family, case: ReplayCase, outcome: Outcome[Any], tape: FullTape
) -> dict[str, Ints]:
    """The noise of a run on the case's market: releases less the truth, where there are any."""
    billboard, rule = outcome.billboard, family.hidden_noise
    used = rule.checked_noise(family, case, billboard, tape) if rule else {}
    truth = family.true_sums(case, billboard, case.market, set(tape.drawn), hers_alone=False)
    for stream, (_, values) in truth.items():
        if not (blocks := family.releases(billboard, tape, stream)):
            raise CannotFollowError(f"a run did not `observe` its releases on '{stream}'")
        if (released := np.concatenate(blocks)).shape != values.shape:
            raise BrokenPremiseError(f"the stream '{stream}' did not release each sum once")
        used[stream] = released - values
    return used
