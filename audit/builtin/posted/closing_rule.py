"""How the replay treats `posted`'s closing turns.

The closing tests' noise stays hidden. Shifting it shows that the neighbour can repeat the run, but
the ratio of the two probabilities is a sum over all of it. That sum describes the code only if the
code runs the tests that it describes, so each run's closing turns are checked against its noise.
"""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from privmatch.audit.builtin.posted.closing import History, history
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.recording import Recording
from privmatch.audit.privacy.exact.shipped.streams import FullTape, Rows, Shift, scales_of
from privmatch.audit.privacy.family import BrokenPremiseError, Family
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import require_table
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.conduct import Conduct, purchases
from privmatch.mechanism.posted.sale import THRESHOLD_STREAM, query_stream
from privmatch.mechanism.sale.choice import SaleBidders

_ROUNDING = 1e-12
"""Far more than the relative error of a summed log-probability. It counts against the loss."""


class ClosingRule:
    def shift(self, family: Family, case: ReplayCase, first: Recording) -> Shift:
        billboard = first.outcome.billboard
        conducts = [her_conduct(family, case, billboard, x) for x in (case.market, case.neighbour)]
        shift, thresholds = {}, np.zeros((1, len(billboard.closing_turns)), dtype=np.int64)
        for good in billboard.calibration.tested:
            before, after = (_history(billboard, good, c.goods, c.turns) for c in conducts)
            rise = after.excess - before.excess
            thresholds[0, good] = rise.max(initial=0)
            if before.closed and len(rise):
                closing = np.array([len(rise) - 1])
                shift[query_stream(good)] = Rows(closing, thresholds[0, good] - rise[closing])
        return shift | {THRESHOLD_STREAM: Rows(np.zeros(1, dtype=np.int64), thresholds)}

    def log_ratio(
        self, family: Family, case: ReplayCase, first: Recording
    ) -> tuple[Fraction, Fraction]:
        billboard, scales = first.outcome.billboard, scales_of(first.tape.draws)
        sales = _sales(case, case.market, billboard)
        _require_closings(billboard, sales, case.noise_of(first.tape.draws))
        ratio = doubt = Fraction(0)
        hers, theirs = (
            her_conduct(family, case, billboard, x) for x in (case.market, case.neighbour)
        )
        replaced = tuple(each.copy() for each in sales)
        replaced[0][case.position], replaced[1][case.position] = theirs.goods[0], theirs.turns[0]
        taken = {*hers.goods.tolist(), *theirs.goods.tolist()}
        for good in taken.intersection(billboard.calibration.tested):
            # A good that meets no test draws no query noise, and then any scale gives the same.
            pair = scales[THRESHOLD_STREAM], scales.get(query_stream(good), Fraction(1))
            ours, other = (
                _history(billboard, good, *each).log_chance(*map(float, pair))
                for each in (sales, replaced)
            )
            if ours is None or other is None:
                doubt += 1 / pair[0] + 1 / pair[1]
            else:
                ratio += Fraction(ours - other)
                doubt += Fraction(_ROUNDING * (1 + abs(ours) + abs(other)))
        return ratio, doubt

    def checked_noise(
        self, family: Family, case: ReplayCase, billboard: PostedBillboard, tape: FullTape
    ) -> dict[str, Ints]:
        everyone = family.mechanism.retrace(billboard, case.coins.positions, case.market)
        drawn = {stream: np.concatenate(blocks) for stream, blocks in tape.drawn.items()}
        _require_closings(billboard, (everyone.goods, everyone.turns), drawn)
        return drawn


def her_conduct(
    family: Family, case: ReplayCase, billboard: PostedBillboard, market: AnyMarket
) -> Conduct:
    position, alone = np.array([case.position]), market.alone(case.bidder)
    conduct: Conduct = family.mechanism.retrace(billboard, position, alone)
    return conduct


def _sales(case: ReplayCase, market: AnyMarket, billboard: PostedBillboard) -> tuple[Ints, Ints]:
    """The good that each position took, and at which turn."""
    table = require_table(billboard.calibration.mechanism, market)
    everyone = SaleBidders(*table.rows_in_turn(case.coins.order), np.arange(table.bidders))
    return purchases(billboard, everyone)


def _history(billboard: PostedBillboard, good: int, goods: Ints, turns: Ints) -> History:
    closing_turn = int(billboard.closing_turns[good])
    return history(billboard.calibration, good, closing_turn, turns[goods == good])


def _require_closings(
    billboard: PostedBillboard, sales: tuple[Ints, Ints], noise: Mapping[str, Ints]
) -> None:
    calibration, none = billboard.calibration, np.empty(0, dtype=np.int64)
    thresholds, untested = noise.get(THRESHOLD_STREAM, none).ravel(), calibration.opening_turns
    for good, turn in enumerate(billboard.closing_turns):
        as_described = turn == untested[good]
        if good in calibration.tested:
            on_time = turn == calibration.horizon or turn % calibration.gap == 0
            queries = noise.get(query_stream(good), none)
            met, fits = _history(billboard, good, *sales), len(thresholds) == len(untested)
            as_described = on_time and fits and met.follows_from(thresholds[good], queries.ravel())
        if not as_described:
            raise BrokenPremiseError(
                f"good {good + 1} did not close when its load, its own threshold noise and its own "
                "query noise say that it should"
            )
