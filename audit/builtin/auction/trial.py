"""One round of two bidders, many times over, in a compiled loop round the shipping kernels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.audit.builtin.auction.proven import REPORTS_BIDS, AllowedMoves
from privmatch.audit.privacy.exact.case import ReplayCase
from privmatch.audit.privacy.exact.tape import Draw, FullTape, scales_of
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.bundle_demand import (
    BundleBidders,
    BundleState,
    _drop_outbid,
    _propose,
    _report,
)
from privmatch.mechanism.auction.counter import Counters, feed_bits, new_counters
from privmatch.mechanism.auction.multiplicative import OPTIMUM
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.auction.rounds import BIDS, HALTING
from privmatch.mechanism.auction.unit_demand import (
    UNMATCHED,
    UnitDemandBidders,
    UnitDemandState,
    propose,
    unmatch_outbid,
)
from privmatch.mechanism.compiled import compiled, inlined
from privmatch.mechanism.interface import Outcome, require_table
from privmatch.mechanism.markets.bundles.ranked_table import RankedTable
from privmatch.mechanism.markets.market import NO_GOOD

_WIDTHS = {BIDS: 4, HALTING: 2, OPTIMUM: 1}
"""A view: both goods' nodes at times 1 and 2, the halting counter's, and the estimate of OPT."""
_OPTIMUM = 1
"""On either market."""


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
        case, runs = self.case, len(noise[BIDS])
        market = require_table(self.mechanism.name, (case.market, case.neighbour)[side])
        calibration = case.calibration(self.mechanism)
        turns = (market, case.coins.order, np.arange(2), calibration)
        bids, halting = noise[BIDS].copy(), noise[HALTING].copy()
        if isinstance(self.mechanism, PAlloc):
            bundles = BundleBidders(*turns)
            _bundle_rounds(bundles.table, bundles.state, bids, halting)
        else:
            state = UnitDemandBidders(*turns).state
            _unit_demand_rounds(state, self.allowed == REPORTS_BIDS, bids, halting)
        estimates = noise[OPTIMUM] + _OPTIMUM if OPTIMUM in noise else np.zeros(runs, int)
        return np.hstack([part.reshape(runs, -1) for part in (bids, halting, estimates)])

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
def _unit_demand_rounds(
    state: UnitDemandState, reports_bids: bool, bids: Ints, halting: Ints
) -> None:
    goods, halt = new_counters(2, 2, 2), new_counters(1, 2, 2)
    bits = np.zeros(2, dtype=np.int8)
    for run in range(len(bids)):
        _restart(goods, halt)
        state.held[:] = UNMATCHED
        propose(state, 0, 0, goods, bids[run])
        if reports_bids:
            bits[0], bits[1] = state.held[0] != NO_GOOD, state.held[1] != NO_GOOD
        else:
            bits = unmatch_outbid(state, goods.counts)
        feed_bits(halt, 0, bits, halting[run])


@compiled
def _bundle_rounds(table: RankedTable, state: BundleState, bids: Ints, halting: Ints) -> None:
    goods, halt = new_counters(2, 2, 2), new_counters(1, 2, 2)
    for run in range(len(bids)):
        _restart(goods, halt)
        state.held[:], state.unsatisfied[:] = NO_GOOD, True
        _propose(table, state, 0, 0, goods, bids[run])
        _drop_outbid(state, goods.counts)
        _report(table, state, goods.counts)
        feed_bits(halt, 0, state.unsatisfied.view(np.int8), halting[run])


@inlined
def _restart(goods: Counters, halt: Counters) -> None:
    goods.totals[:] = goods.counts[:] = goods.risen[:] = 0
    halt.totals[:] = halt.counts[:] = halt.risen[:] = 0
