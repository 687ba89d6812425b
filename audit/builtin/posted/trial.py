"""One pass of a sale, many times over, in a compiled loop round the shipping kernel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.audit.builtin.posted.closing import history
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape, scales_of
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.interface import Outcome, require_table
from privmatch.mechanism.markets.market import NO_GOOD
from privmatch.mechanism.posted.posted import Posted
from privmatch.mechanism.posted.sale import THRESHOLD_STREAM, Sale, _take_turns, query_stream
from privmatch.mechanism.sale.choice import Offer, SaleBidders

_GOODS = (0, 1)


@dataclass(frozen=True)
class OnePass:
    """A view is the two goods' closing turns."""

    mechanism: Posted
    case: ReplayCase

    def view(self, outcome: Outcome[Any], tape: FullTape) -> Ints:
        return np.asarray(outcome.billboard.closing_turns)

    def fits(self, draws: list[Draw]) -> bool:
        queries = [(query_stream(good), (self.case.market.public.bidders,)) for good in _GOODS]
        return [(draw.stream, draw.shape) for draw in draws] == [
            (THRESHOLD_STREAM, (1, 2)),
            *queries,
        ]

    def batch(self, side: int, noise: Mapping[str, Ints]) -> Ints:
        case, calibration = self.case, self.case.calibration(self.mechanism)
        market = require_table(self.mechanism.name, (case.market, case.neighbour)[side])
        bidders = SaleBidders(*market.rows_in_turn(case.coins.order), np.arange(market.bidders))
        thresholds = noise[THRESHOLD_STREAM][:, 0] + np.array(calibration.capacity)
        queries = np.stack([noise[query_stream(good)] for good in _GOODS], axis=1)
        free = Offer(0, 0, np.zeros(2, dtype=np.int64), 0, 0)
        return _one_pass_each(bidders, free, thresholds, queries)

    def log_ratios(self, views: Ints, draws: list[Draw]) -> Floats:
        """She takes the first good at turn 0; her replacement takes the second."""
        calibration = self.case.calibration(self.mechanism)
        stated, drawn = (calibration.threshold_scale, calibration.query_scale), scales_of(draws)
        ratios = np.zeros(len(views))
        for good, sign in zip(_GOODS, (1, -1), strict=True):
            streams = (THRESHOLD_STREAM, query_stream(good))
            scales = [float(drawn.get(*each) or 1) for each in zip(streams, stated, strict=True)]
            table = np.zeros(calibration.horizon + 1)
            for turn in range(1, len(table)):
                taken, untaken = (
                    history(calibration, good, turn, np.zeros(sales, int)).log_chance(*scales)
                    for sales in (1, 0)
                )
                table[turn] = 0.0 if taken is None or untaken is None else taken - untaken
            ratios += sign * table.take(views[:, good], mode="clip")
        return ratios


@compiled
def _one_pass_each(bidders: SaleBidders, offer: Offer, thresholds: Ints, queries: Ints) -> Ints:
    everyone, tested = len(bidders.positions), np.arange(2)
    closing_turns = np.full(thresholds.shape, everyone, dtype=np.int64)
    loads, held = np.empty(2, dtype=np.int64), np.empty(everyone, dtype=np.int32)
    for run in range(len(thresholds)):
        loads[:], held[:] = 0, NO_GOOD
        sale = Sale(1, thresholds[run], loads, held, closing_turns[run])
        _take_turns(sale, bidders, offer, 0, everyone, tested, queries[run])
    return closing_turns
