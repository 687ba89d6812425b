"""Bidders who want a bundle: the kernels of PAlloc's Propose and CountUnsatisfied.

A turn needs only the marginal values on top of the bidder's bundle. The kernels work those out for
`Ranked` valuations. Any other valuation is asked between rounds: her bundle does not change from
then until her turn. So all bidders share one rule, and none can affect how another is treated.
"""

from typing import NamedTuple

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.counter import NO_BIT, Counters, feed
from privmatch.mechanism.auction.rules import outbid, price
from privmatch.mechanism.compiled import compiled, uncounted
from privmatch.mechanism.markets.bundles.answers import Answers
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked_table import (
    RankedTable,
    fill_marginal_values,
    tabulate_best_of,
)
from privmatch.mechanism.markets.market import NO_GOOD, Market


class BundleState(NamedTuple):
    row_of: Ints
    positions: Ints
    capacity: Ints
    alpha: float
    held: Ints
    """Each bidder's copies (g), in the order in which she bid on them, padded with `NO_GOOD`."""
    count_at_bid: Ints
    """For each of those, its good's count just before she bid on it (d)."""
    unsatisfied: Bools
    """Her last report. A satisfied bidder sits the next round out: prices only rise."""
    answers: Floats
    """Rows of marginal values, from the valuations that are not `Ranked`."""
    answer_of: Ints
    ranked: Floats
    gains: Floats
    """With `ranked`, scratch space for one turn."""


class BundleBidders:
    """`AuctionBidders` whose halting bit says that she wants to bid again."""

    def __init__(
        self,
        market: Market | BundleMarket,
        who: Ints,
        positions: Ints,
        calibration: AuctionCalibration,
    ) -> None:
        self._answers: Answers | None = None
        goods, size = len(calibration.capacity), calibration.public.bundle_size
        limits.CELLS.enforce(len(who) * size, "bidders × bundle size")
        if isinstance(market, Market):
            rows, row_of = market.rows_in_turn(who)
            self.table = tabulate_best_of(rows, size)
        else:
            self.table, row_of = market.table, market.row_of[who]
            self._answers = Answers(market.valuations, market.public)
        self.state = BundleState(
            row_of.astype(np.int32),
            positions,
            np.array(calibration.capacity, dtype=np.int64),
            float(calibration.parameters.alpha),
            np.full((len(who), size), NO_GOOD, dtype=np.int32),
            np.zeros((len(who), size), dtype=np.int64),
            np.ones(len(who), dtype=np.bool_),
            np.empty((0, goods)),
            np.zeros(len(who), dtype=np.int32),
            np.empty(size),
            np.empty(goods),
        )
        self._ask()

    def propose(self, first: int, elapsed: int, counters: Counters, nodes: Ints) -> None:
        _propose(self.table, self.state, first, elapsed, counters, nodes)

    def respond(self, first: int, seen: Ints) -> Ints:
        return _respond(self.table, self.state, first, seen)

    def end_round(self, counts: Ints) -> Ints:
        """The paper drops outbid copies at the owner's next turn, so never after the last round."""
        _drop_outbid(self.state, counts)
        self._ask()
        _report(self.table, self.state, counts)
        return self.state.unsatisfied.astype(np.int8)

    def holdings(self) -> Ints:
        return self.state.held.copy()

    def _ask(self) -> None:
        """Bring `answers` up to date for those who may bid."""
        state = self.state
        if self._answers is not None:
            asked = state.unsatisfied & ~self.table.is_ranked[state.row_of]
            answers, answer_of = self._answers.on_top_of(state.row_of[asked], state.held[asked])
            state.answer_of[asked] = answer_of
            self.state = state._replace(answers=answers)


@uncounted
def _favourite(table: RankedTable, state: BundleState, i: int, counts: Ints) -> int:
    """The good whose marginal value exceeds its price by most. The paper's ≥ is a strict > here.

    Ties go to the first good from her position on, cyclically, as in PMatch.
    """
    capacity, gains = state.capacity, state.gains
    if table.is_ranked[state.row_of[i]]:
        fill_marginal_values(table, state.row_of[i], state.held[i], state.ranked, gains)
    else:
        gains = state.answers[state.answer_of[i]]
    favourite, best = NO_GOOD, 0.0
    good = state.positions[i] % len(capacity)
    for _ in range(len(capacity)):
        if capacity[good] > 0 and gains[good] > best:
            utility = gains[good] - price(counts[good], capacity[good], state.alpha)
            if utility > best:
                favourite, best = good, utility
        good = good + 1 if good + 1 < len(capacity) else 0
    return favourite


@uncounted
def _bid(table: RankedTable, state: BundleState, i: int, counts: Ints) -> int:
    good = _favourite(table, state, i, counts)
    if good == NO_GOOD:
        return NO_BIT
    size = 0
    while state.held[i, size] != NO_GOOD:
        size += 1
    state.held[i, size], state.count_at_bid[i, size] = good, counts[good]
    return good


@uncounted
def _propose(
    table: RankedTable,
    state: BundleState,
    first: int,
    elapsed: int,
    counters: Counters,
    nodes: Ints,
) -> None:
    for step in range(len(nodes)):
        bid = NO_BIT
        if state.unsatisfied[first + step]:
            bid = _bid(table, state, first + step, counters.counts)
        feed(counters, elapsed + step + 1, bid, nodes, step)


@compiled
def _respond(table: RankedTable, state: BundleState, first: int, seen: Ints) -> Ints:
    bids = np.full(len(seen), NO_BIT, dtype=np.int32)
    for step in range(len(seen)):
        if state.unsatisfied[first + step]:
            bids[step] = _bid(table, state, first + step, seen[step])
    return bids


@compiled
def _drop_outbid(state: BundleState, counts: Ints) -> None:
    """Whoever loses a copy may want another, so she is unsatisfied until `_report` asks her."""
    held, count_at_bid = state.held, state.count_at_bid
    for i in range(len(held)):
        kept = 0
        for index in range(held.shape[1]):
            good = held[i, index]
            if good == NO_GOOD:
                break
            held[i, index] = NO_GOOD
            if outbid(counts[good], count_at_bid[i, index], state.capacity[good]):
                state.unsatisfied[i] = True
            else:
                held[i, kept], count_at_bid[i, kept] = good, count_at_bid[i, index]
                kept += 1


@uncounted
def _report(table: RankedTable, state: BundleState, counts: Ints) -> None:
    for i in range(len(state.held)):
        if state.unsatisfied[i]:
            state.unsatisfied[i] = _favourite(table, state, i, counts) != NO_GOOD
