"""One round of two bidders, many times over, through the shipping counter and round loop.

The first bidder bids before any noise, and the second wants nothing. So the bids are the same in
every run, and the halting bits follow from the two final counts. The mechanism is asked once for
each pair of counts, and only the counters are run anew each time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from privmatch.audit.builtin.auction.proven import REPORTS_BIDS, AllowedMoves
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape, scales_of
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.counter import feed_bits, new_counters
from privmatch.mechanism.auction.multiplicative import OPTIMUM
from privmatch.mechanism.auction.rounds import BIDS, HALTING, retrace_rounds
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.interface import Outcome

_WIDTHS = {BIDS: 4, HALTING: 2, OPTIMUM: 1}
"""A view: both goods' nodes at times 1 and 2, the halting counter's, and the estimate of OPT."""
_OPTIMUM = 1
"""On either market."""
_COUNTS = 32
"""The counts that the mechanism is asked about. A larger one is taken to act as the last does."""


@dataclass(frozen=True)
class TwoBidders:
    mechanism: Auction
    allowed: AllowedMoves
    case: ReplayCase

    def view(self, outcome: Outcome[Any], tape: FullTape) -> Ints:
        parts = []
        for stream, width in _WIDTHS.items():
            released = [*(block.ravel() for block in tape.released[stream]), np.zeros(width, int)]
            parts.append(np.concatenate(released)[:width])
        return np.concatenate(parts)

    def fits(self, draws: list[Draw]) -> bool:
        shapes = [(draw.stream, draw.shape) for draw in draws if draw.stream != OPTIMUM]
        return shapes == [(BIDS, (2, 2)), (HALTING, (2, 1))]

    def batch(self, side: int, noise: Mapping[str, Ints]) -> Ints:
        fed, runs = self._fed[side], len(noise[BIDS])
        bids, halting = noise[BIDS].copy(), noise[HALTING].copy()
        counts = [
            _count_each(np.tile(fed[0, 0, 0] == good, (runs, 1)), bids[:, :, good : good + 1])
            for good in (0, 1)
        ]
        _count_each(fed[(*np.minimum(counts, _COUNTS - 1), 1)] == 1, halting)
        estimates = noise[OPTIMUM] + _OPTIMUM if OPTIMUM in noise else np.zeros(runs, int)
        return np.hstack([part.reshape(runs, -1) for part in (bids, halting, estimates)])

    @cached_property
    def _fed(self) -> Ints:
        """By market and the two goods' final counts: the bidders' bids, and their halting bits."""
        case, turns, fed = self.case, np.arange(2), np.empty((2, _COUNTS, _COUNTS, 2, 2), int)
        calibration = case.calibration(self.mechanism)
        for side, first, second in np.ndindex(fed.shape[:3]):
            market = (case.market, case.neighbour)[side]
            bidders = self.mechanism.bidders(market, case.coins.order, turns, calibration)
            billboard = AuctionBillboard(
                calibration, np.array([[2, 0, first], [2, 1, second]]), (0,)
            )
            fed[side, first, second] = next(retrace_rounds(bidders, turns, billboard))
        return fed

    def log_ratios(self, views: Ints, draws: list[Draw]) -> Floats:
        """She acts first, so both nodes hold her bits, and each is a noisy total."""
        columns = np.ascontiguousarray(views.T)  # Sums over short rows are several times slower.
        bids, halting = columns[:4].reshape(2, 2, -1), columns[4:6]
        scales = scales_of(draws)
        surprise = []
        for good in (0, 1):
            outbid = bids[:, good].max(axis=0) >= 1
            bit = 1 if self.allowed == REPORTS_BIDS else outbid
            hers = np.arange(2)[:, None] == good
            surprise.append(
                np.abs(bids - hers).sum(axis=(0, 1)) / float(scales.get(BIDS, 1))
                + np.abs(halting - bit).sum(axis=0) / float(scales.get(HALTING, 1))
            )
        return np.asarray(surprise[1] - surprise[0])


@compiled
def _count_each(bits: Bools, nodes: Ints) -> Ints:
    """Run a new counter on each row of `bits`, which turns its noise into its releases."""
    counts, counter = np.empty(len(bits), np.int64), new_counters(1, 2, 2)
    for run in range(len(bits)):
        counter.totals[0] = counter.counts[0] = counter.risen[0] = 0
        feed_bits(counter, 0, bits[run].view(np.int8), nodes[run])
        counts[run] = counter.counts[0]
    return counts
