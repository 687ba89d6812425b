"""The sale: bidders pass by in turn, and each good closes by its own test on its load."""

from typing import NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.markets.market import NO_GOOD
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.sale.choice import Offer, SaleBidders, favourite

THRESHOLD_STREAM = "threshold"
"""One row, with a column for every good."""
_TESTS_PER_DRAW = 1024


def query_stream(good: int) -> str:
    """Row i is the noise of this good's test just before turn (i + 1)·gap."""
    return f"query {good}"


class Sale(NamedTuple):
    gap: int
    thresholds: Ints
    """With their noise. Secret, like `loads` and `held`."""
    loads: Ints
    held: Ints
    closing_turns: Ints


def sell(
    bidders: SaleBidders, passes: list[Offer], calibration: PostedCalibration, noise: NoiseSource
) -> Sale:
    """Noise is drawn a block at a time, for the goods still open: the billboard shows which."""
    everyone, gap, goods = len(bidders.positions), calibration.gap, len(calibration.capacity)
    thresholds = noise.draw(THRESHOLD_STREAM, calibration.threshold_scale, (1, goods))[0]
    sale = Sale(
        gap,
        thresholds + np.array(calibration.capacity),
        np.zeros(goods, dtype=np.int64),
        np.full(everyone, NO_GOOD, dtype=np.int32),
        calibration.opening_turns,
    )
    tested = np.array(calibration.tested, dtype=np.int64)
    for start in range(0, calibration.horizon, gap * _TESTS_PER_DRAW):
        if sale.closing_turns.max() <= start:
            break
        stop = min(start + gap * _TESTS_PER_DRAW, calibration.horizon)
        tested = tested[sale.closing_turns[tested] > start]
        queries = np.empty((len(tested), stop // gap - start // gap), dtype=np.int64)
        for row, good in zip(queries, tested, strict=True):
            row[:] = noise.draw(query_stream(good), calibration.query_scale, row.shape)
        for offer in passes[start // everyone : (stop - 1) // everyone + 1]:
            _take_turns(sale, bidders, offer, start, stop, tested, queries)
    return sale


@compiled
def _take_turns(
    sale: Sale,
    bidders: SaleBidders,
    offer: Offer,
    start: int,
    stop: int,
    tested: Ints,
    queries: Ints,
) -> None:
    """The turns from `start` to `stop` that fall in this pass."""
    gap, thresholds, loads, held, closing_turns = sale
    first = max(start, offer.first_turn)
    test = (first - start) // gap
    for turn in range(first, min(stop, offer.first_turn + len(held))):
        i = turn - offer.first_turn
        if held[i] == NO_GOOD:
            held[i] = favourite(bidders, i, offer, closing_turns)
            if held[i] != NO_GOOD:
                loads[held[i]] += 1
        if turn + 1 == start + (test + 1) * gap:
            for row, good in enumerate(tested):
                if loads[good] + queries[row, test] >= thresholds[good]:
                    closing_turns[good] = min(closing_turns[good], turn + 1)
            test += 1
