"""The most that replacing one bidder can move an auction's nodes, by counting them.

Given the billboard, every other bidder acts as before. In each round the replaced bidder feeds at
most one bid and one halting bit, and each enters every node that holds her turn. What ties her
rounds together is her `AllowedMoves`. A dynamic programme follows her and her replacement through
all of them. It ignores that bits in one node can cancel, so it bounds the loss from above.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from privmatch.audit.builtin.auction.nodes import covering
from privmatch.mechanism.arrays import Ints

_MOST_TURNS, _MOST_ROUNDS = 2**18, 256
"""Past these, positions and rounds are not followed one by one."""


class Move(NamedTuple):
    """One round of one bidder."""

    bids: bool
    halting_bit: bool
    may_bid_next: bool


@dataclass(frozen=True)
class AllowedMoves:
    """The moves open to a bidder who may bid in this round, and to one who may not."""

    free: tuple[Move, ...]
    waiting: tuple[Move, ...] = ()


_EITHER = (False, True)
REPORTS_FIRST = AllowedMoves(
    free=tuple(Move(bids, bit, bit) for bids, bit in product(_EITHER, _EITHER)),
    waiting=tuple(Move(False, bit, bit) for bit in _EITHER),
)
"""After round 1, she bids only if her last halting bit was 1."""
REPORTS_BIDS = AllowedMoves(tuple(Move(bids, bids, True) for bids in _EITHER))
"""Her halting bit says that she bid."""

Path = list[tuple[Move, Move]]


def most_change(allowed: AllowedMoves, bidders: int, rounds: int) -> int:
    """A bound on the total change in the nodes, over all positions and moves."""
    if bidders * rounds <= _MOST_TURNS and rounds <= _MOST_ROUNDS:
        return worst_path(allowed, bidders, rounds)[0]
    # Let every turn enter every level. Rounds are then alike, so none adds more than the last did.
    levels = len(covering(np.ones(1, np.int64), bidders * rounds))
    followed = min(rounds, _MOST_ROUNDS)
    last, before, *_ = _to_come(allowed, np.full((followed, 1), levels))
    step = max(int(last[state][0] - before[state][0]) for state in last)
    return int(last[True, True][0]) + (rounds - followed) * step


@lru_cache(maxsize=256)
def worst_path(allowed: AllowedMoves, bidders: int, rounds: int) -> tuple[int, int, Path]:
    """The greatest total change in the nodes, with a position and the moves that attain it."""
    turns = np.arange(1, bidders * rounds + 1)
    weights = np.count_nonzero(covering(turns, len(turns)), axis=0).reshape(rounds, bidders)
    to_come = _to_come(allowed, weights)
    state, path = (True, True), []
    position = int(to_come[0][state].argmax())
    for weight, later in zip(weights[:, position], to_come[1:], strict=True):
        moves = max(
            _pairs(allowed, state),
            key=lambda pair: weight * _differing(*pair) + later[_after(*pair)][position],
        )
        path.append(moves)
        state = _after(*moves)
    return int(to_come[0][True, True][position]), position, path


def _to_come(allowed: AllowedMoves, weights: Ints) -> list[dict[tuple[bool, bool], Ints]]:
    """Before each round and after the last: the most still to come, by state and position."""
    each = _EITHER if allowed.waiting else (True,)
    states = list(product(each, each))
    steps = {
        state: {(_differing(*pair), _after(*pair)) for pair in _pairs(allowed, state)}
        for state in states
    }
    table = [dict.fromkeys(states, np.zeros_like(weights[0]))]
    for weight in weights[::-1]:
        table.append(
            {
                state: np.max([weight * bits + table[-1][after] for bits, after in steps[state]], 0)
                for state in states
            }
        )
    return table[::-1]


def _pairs(allowed: AllowedMoves, state: tuple[bool, bool]) -> list[tuple[Move, Move]]:
    hers, theirs = (allowed.free if may_bid else allowed.waiting for may_bid in state)
    return list(product(hers[::-1], theirs))  # Among equals she is the one who acts.


def _differing(hers: Move, theirs: Move) -> int:
    """At worst, two bids are on different goods."""
    return hers.bids + theirs.bids + (hers.halting_bit != theirs.halting_bit)


def _after(hers: Move, theirs: Move) -> tuple[bool, bool]:
    return hers.may_bid_next, theirs.may_bid_next
