"""A bidder's choice at posted prices.

Stored billboards are decoded by this rule, so it must never change. It is in whole numbers
throughout, and gives the same answer on every machine.
"""

import math
from typing import NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import compiled, inlined
from privmatch.mechanism.markets.market import NO_GOOD

TICKS = 2**40
"""The ticks in a value of 1. Values round up to a whole tick."""


class SaleBidders(NamedTuple):
    """Bidder i acts at ``positions[i]`` and has the values ``rows[row_of[i]]``."""

    rows: Floats
    row_of: Ints
    positions: Ints


class Offer(NamedTuple):
    """The terms of one price round or one pass."""

    coin: int
    round: int
    """Price rounds and then passes, counted together from 0."""
    prices: Ints
    spread: int
    first_turn: int
    """The turn of position 0. In a price round it is `BEFORE_SALE`."""


BEFORE_SALE = -1


@inlined
def favourite(bidders: SaleBidders, i: int, offer: Offer, closing_turns: Ints) -> int:
    """The open good of greatest value + jitter − price, if that is positive, and the first if tied.

    She never takes a good that she values at 0.
    """
    rows, row_of, positions = bidders
    coin, round_, prices, spread, first_turn = offer
    turn = 0 if first_turn == BEFORE_SALE else first_turn + positions[i]
    hers = _mix(_mix(_mix(np.uint64(0), coin), round_), positions[i])
    chosen, best = NO_GOOD, 0
    for good in range(len(prices)):
        value = math.ceil(rows[row_of[i], good] * TICKS)
        utility = value - prices[good]
        if utility + spread > best and value > 0 and turn < closing_turns[good]:
            utility += np.int64(_mix(hers, good) >> np.uint64(44)) * spread >> 20
            if utility > best:
                chosen, best = good, utility
    return chosen


@compiled
def choose(bidders: SaleBidders, offer: Offer, closing_turns: Ints, held: Ints) -> None:
    """Everyone who holds nothing takes her favourite."""
    for i in range(len(held)):
        if held[i] == NO_GOOD:
            held[i] = favourite(bidders, i, offer, closing_turns)


@inlined
def _mix(state: np.uint64, word: int) -> np.uint64:
    """Output number `word` of the SplitMix64 generator that starts from `state`."""
    bits = state + np.uint64(word + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def choices(bidders: SaleBidders, offer: Offer, closing_turns: Ints) -> Ints:
    """Each bidder's favourite, or `NO_GOOD`."""
    held = np.full(len(bidders.positions), NO_GOOD, dtype=np.int32)
    choose(bidders, offer, closing_turns, held)
    return held


def top_values(bidders: SaleBidders, offered: Ints) -> Ints:
    """Each bidder's greatest value for a good whose entry of `offered` is not 0, in ticks."""
    best = bidders.rows.max(axis=1, where=offered != 0, initial=0.0)
    return np.asarray(np.ceil(best * TICKS).astype(np.int64)[bidders.row_of])
