"""Find the count at which an auction just halts. On a neighbour it must be the same.

Bisection finds it wherever it is, so this shows a threshold that reads the values in any way that
moves it by one count.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.auction.probes import with_rounds
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.tiny_markets import far_apart
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.multiplicative import OPTIMUM
from privmatch.mechanism.auction.rounds import HALTING
from privmatch.mechanism.parameters import Parameters

_LIFT = 2**30
"""An error bound of minus this keeps any threshold above 0, where a count can reach it."""
_ESTIMATE = 2**16


def at_the_threshold(mechanism: Auction, parameters: Parameters) -> Iterator[ReplayCase]:
    """With OPT estimated and with OPT public. All but CountBids ignore the difference."""
    # These make a threshold as sensitive as can be to whatever it reads.
    steep = replace(with_rounds(parameters, 2), alpha=1.0, rho=1.0, min_value=2**-8)
    for optimum in (None, 1.0):
        case = far_apart("at the halting threshold", replace(steep, public_optimum=optimum))
        case = replace(case, changes={"capacity": (1, 1), "error_bound": -_LIFT})
        count = _least_count_to_go_on(mechanism, case)
        yield from (_with_count(case, count - below) for below in (0, 1))
        yield from _with_count(case, count).in_the_tails()


def _least_count_to_go_on(mechanism: Auction, case: ReplayCase) -> int:
    calibration = case.calibration(mechanism)

    def goes_on(count: int) -> bool:
        tape = _with_count(case, count).tape()
        return mechanism.run(case.market, calibration, case.coins, tape).billboard.rounds_run > 1

    return bisect_left(range(4 * _LIFT), True, key=goes_on)


def _with_count(case: ReplayCase, count: int) -> ReplayCase:
    """`count` is added to the halting counter's first node."""
    return replace(case, noise={HALTING: np.array([[count]]), OPTIMUM: np.array([[_ESTIMATE]])})
