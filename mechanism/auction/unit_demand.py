"""Bidders who want one good: the kernels of PMatch's Propose and CountUnsatisfied."""

from typing import NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.counter import NO_BIT, Counters, feed
from privmatch.mechanism.auction.rules import outbid, price
from privmatch.mechanism.compiled import compiled, inlined
from privmatch.mechanism.markets.market import NO_GOOD, Market

UNMATCHED = -2
"""She will bid at her next turn (∅). `NO_GOOD` is the paper's ⊥: she has left for good."""


class UnitDemandState(NamedTuple):
    rows: Floats
    row_of: Ints
    positions: Ints
    capacity: Ints
    alpha: float
    held: Ints
    """Each bidder's good (μ), or `UNMATCHED`, or `NO_GOOD`."""
    count_at_bid: Ints
    """Her good's count just before she bid on it (d)."""


class UnitDemandBidders:
    """`AuctionBidders` whose halting bit says that she was outbid in this round."""

    def __init__(
        self, market: Market, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> None:
        self.state = UnitDemandState(
            *market.rows_in_turn(who),
            positions,
            np.array(calibration.capacity, dtype=np.int64),
            float(calibration.parameters.alpha),
            np.full(len(who), UNMATCHED, dtype=np.int32),
            np.zeros(len(who), dtype=np.int64),
        )

    def propose(self, first: int, elapsed: int, counters: Counters, nodes: Ints) -> None:
        propose(self.state, first, elapsed, counters, nodes)

    def respond(self, first: int, seen: Ints) -> Ints:
        return _respond(self.state, first, seen)

    def end_round(self, counts: Ints) -> Ints:
        return unmatch_outbid(self.state, counts)

    def holdings(self) -> Ints:
        return np.maximum(self.state.held, NO_GOOD)[:, None]  # On exit, ∅ becomes ⊥.


@compiled
def propose(
    state: UnitDemandState, first: int, elapsed: int, counters: Counters, nodes: Ints
) -> None:
    for step in range(len(nodes)):
        bid = NO_BIT
        if state.held[first + step] == UNMATCHED:
            bid = _bid(state, first + step, counters.counts)
        feed(counters, elapsed + step + 1, bid, nodes, step)


@compiled
def unmatch_outbid(state: UnitDemandState, counts: Ints) -> Ints:
    """An outbid bidder becomes ∅ and bids again. The paper prints ⊥, which shuts her out."""
    bits = np.zeros(len(state.held), dtype=np.int8)
    for i in range(len(state.held)):
        good = state.held[i]
        if good >= 0 and outbid(counts[good], state.count_at_bid[i], state.capacity[good]):
            state.held[i] = UNMATCHED
            bits[i] = 1
    return bits


@compiled
def _respond(state: UnitDemandState, first: int, seen: Ints) -> Ints:
    bids = np.full(len(seen), NO_BIT, dtype=np.int32)
    for step in range(len(seen)):
        if state.held[first + step] == UNMATCHED:
            bids[step] = _bid(state, first + step, seen[step])
    return bids


@inlined
def _bid(state: UnitDemandState, i: int, counts: Ints) -> int:
    """Take the good of greatest positive utility, or leave.

    Ties go to the first good from her position on, cyclically: public, and evenly spread.
    """
    rows, row_of, positions, capacity, alpha, held, count_at_bid = state
    goods = len(capacity)
    favourite, best = NO_GOOD, 0.0
    good = positions[i] % goods
    for _ in range(goods):
        if capacity[good] > 0:
            utility = rows[row_of[i], good] - price(counts[good], capacity[good], alpha)
            if utility > best:
                favourite, best = good, utility
        good = good + 1 if good + 1 < goods else 0
    held[i] = favourite
    if favourite != NO_GOOD:
        count_at_bid[i] = counts[favourite]
    return NO_BIT if favourite == NO_GOOD else favourite
