"""The least prices for the least α, without a linear program, for markets with many goods.

At a given α, the least price of a good is the longest path to it, where a move counts its gain less
α. Bellman and Ford's sweeps find those, unless some chain gains more than α a move. Such a chain
shows in the paths found so far; then α rises to its mean gain, and the sweeps start again.
"""

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import compiled

_ROUNDING = 1e-14
_NO_MOVE = -1


@compiled
def least_prices(tails: Ints, heads: Ints, gains: Floats, places: int) -> Floats:
    """A price for each place. Moves lead from `tails` to `heads`, and the last place is free."""
    alpha, free = 0.0, places - 1
    prices, last_move = np.zeros(places), np.full(places, _NO_MOVE)
    rising = True
    while rising:
        rising = False
        for move in range(len(gains)):
            price = prices[tails[move]] + gains[move] - alpha
            if price > prices[heads[move]] + _ROUNDING and heads[move] != free:
                prices[heads[move]], last_move[heads[move]], rising = price, move, True
        mean, cyclic = _best_chain(tails, heads, gains, last_move)
        if cyclic or mean > alpha + _ROUNDING:
            alpha, rising = max(mean, alpha + _ROUNDING), True
            prices[:], last_move[:] = 0.0, _NO_MOVE
    return prices


@compiled
def _best_chain(tails: Ints, heads: Ints, gains: Floats, last_move: Ints) -> tuple[float, bool]:
    """The best mean gain of a cycle of last moves, or of a path of them and a move to a free good.

    The second result says whether there is a cycle, in which case paths are not looked at.
    """
    places = len(last_move)
    totals, lengths = np.zeros(places), np.zeros(places, dtype=np.int64)
    walk_of, trail = np.full(places, -1), np.empty(places, dtype=np.int64)
    best, cyclic = 0.0, False
    for start in range(places):
        place, steps = start, 0
        while walk_of[place] < 0 and last_move[place] != _NO_MOVE:
            walk_of[place], trail[steps] = start, place
            place, steps = tails[last_move[place]], steps + 1
        for step in range(steps - 1, -1, -1):
            head, move = trail[step], last_move[trail[step]]
            totals[head] = totals[tails[move]] + gains[move]
            lengths[head] = lengths[tails[move]] + 1
        if walk_of[place] == start:  # The walk met itself, and has just summed the cycle.
            best, cyclic = max(best, totals[place] / lengths[place]), True
    if not cyclic:
        for move in range(len(gains)):
            if heads[move] == places - 1:
                best = max(best, (totals[tails[move]] + gains[move]) / (lengths[tails[move]] + 1))
    return best, cyclic
