"""A raffle of two bidders, many times over, in a compiled loop round the shipping kernel."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from privmatch.audit.builtin.raffle.closings import tests_of
from privmatch.audit.builtin.raffle.draw_rule import wait_scales
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.interface import Outcome, require_table
from privmatch.mechanism.markets.bundles.ranked_table import RankedTable, tabulate_best_of
from privmatch.mechanism.markets.market import NO_GOOD
from privmatch.mechanism.raffle.raffle import DRAW_STREAM, Raffle, wait_stream
from privmatch.mechanism.raffle.sale import Closings, RaffleSale, offers, open_sale, take_turns
from privmatch.mechanism.sale.choice import Offer


@dataclass(frozen=True)
class TwoLastCopies:
    """A view is the two goods' closing turns: 1, or 2 for a good that passed its one test."""

    mechanism: Raffle
    case: ReplayCase

    def view(self, outcome: Outcome[Any], tape: FullTape) -> Ints:
        return np.asarray(outcome.billboard.closing_turns)

    def fits(self, draws: list[Draw]) -> bool:
        expected = [(DRAW_STREAM, (2,)), (wait_stream(1), (1, 2))]
        return [(draw.stream, draw.shape) for draw in draws] == expected

    def batch(self, side: int, noise: Mapping[str, Ints]) -> Ints:
        case, calibration = self.case, self.case.calibration(self.mechanism)
        market = require_table(self.mechanism.name, (case.market, case.neighbour)[side])
        rows, row_of = market.rows_in_turn(case.coins.order)
        closings = Closings(np.zeros(2, np.int64), np.zeros((1, 2), np.int64))
        sale = open_sale(row_of, np.arange(2), np.zeros(2, bool), calibration, closings)
        laplace, invited = (
            noise[wait_stream(1)][:, 0],
            noise[DRAW_STREAM] < calibration.winning_tickets,
        )
        turns = 1 + np.maximum(laplace, -1 - laplace)
        _sell_each(tabulate_best_of(rows, 1), sale, offers(calibration, 0)[0], invited, turns)
        return np.asarray(np.minimum(turns, 2))

    def log_ratios(self, views: Ints, draws: list[Draw]) -> Floats:
        """If invited, she takes the first good at turn 0, and her replacement the second."""
        calibration = self.case.calibration(self.mechanism)
        scales = {1: calibration.wait_scale(1)} | wait_scales(calibration, draws)
        chance, table = calibration.invitation_chance, np.zeros((2, 3))
        for good, turn in product((0, 1), (1, 2)):
            taken, untaken = (
                tests_of(calibration, good, turn, np.zeros(sales, int)).log_chance(scales)
                for sales in (1, 0)
            )
            table[good, turn] = np.log(1 - chance + chance * np.exp(taken - untaken))
        first, second = (table[good].take(views[:, good], mode="clip") for good in (0, 1))
        return np.asarray(first - second)


@compiled
def _sell_each(
    table: RankedTable, sale: RaffleSale, offer: Offer, invited: Bools, turns: Ints
) -> None:
    """Each row of `turns` starts as that run's schedule, and ends as its closing turns."""
    for run in range(len(turns)):
        for i in range(2):
            sale.invited[i], sale.held[i, 0] = invited[run, i], NO_GOOD
            sale.levels[i], sale.closings.turns[i] = 1, turns[run, i]
        take_turns(table, sale, offer, 0, 2)
        for good in range(2):
            turns[run, good] = sale.closings.turns[good]
