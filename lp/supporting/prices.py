"""The prices that support an allocation with the least α, and the proof that none do better.

Minimise α, such that a good with a copy left over is free, no price is negative, and

    gain(a → b) − p_b + p_a ≤ α    for every move from a to b.

At α = 0 the prices clear the market, so the allocation is optimal; and an optimal one has such
prices. Under gross substitutes that holds for bundles too, since a bundle that no one move improves
is a best one.

Add those constraints along a chain of moves in which each bidder takes the copy that the next gives
up, and which either closes or ends at a free good: the prices cancel, or count against it. So α is
at least the chain's gain per move. The result is verified from both sides: α is worked out from the
prices, and a chain must attain it.
"""

from collections import deque
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from privmatch.lp.matching.certificate import CertificateError
from privmatch.lp.solver import Constraint, Program, solve
from privmatch.lp.supporting.moves import BestMoves, largest_of_each
from privmatch.mechanism.arrays import Bools, Floats, Ints

MANY_GOODS = 200
"""With more, the program is too slow to state to PuLP again and again; see `longest_paths`."""
_ROUNDING = 1e-9
"""As a share of the largest gain or loss of any move."""
_STARTS = 16
"""The shortest chain is sought through this many goods."""


@dataclass(frozen=True, eq=False)
class Support:
    alpha: float
    prices: Floats
    chain: list[int]
    """Entries of the `BestMoves` that can be made together, and gain α each on average."""


def least_alpha(moves: BestMoves, sold_out: Bools, guess: Floats) -> Support:
    """`guess` is any prices that may be near. Below, `NO_GOOD` finds a last price, which is 0."""
    unit = float(np.abs(moves.gains).max(initial=0)) or 1.0
    moves, priced = moves._replace(gains=moves.gains / unit), np.append(sold_out, False)
    places = np.where(priced, np.arange(len(priced)), len(sold_out))  # The free goods are one.
    if len(sold_out) > MANY_GOODS:
        from privmatch.lp.supporting.longest_paths import least_prices  # It loads Numba.

        prices = least_prices(
            places[moves.sources], places[moves.targets], moves.gains, len(priced)
        )
    else:
        prices = _by_programs(moves, priced, np.append(guess, 0) / unit)
    prices = prices.clip(0) * priced
    regret = _regrets(moves, prices)
    alpha = float(regret.max(initial=0))
    if alpha <= 2 * _ROUNDING:
        return Support(0.0, prices[:-1] * unit, [])
    tight = np.flatnonzero(regret >= alpha - _ROUNDING)
    chain = _chain(tight, moves, places, priced & (prices <= _ROUNDING))
    if not chain or moves.gains[chain].mean() < alpha - 2 * _ROUNDING:
        raise CertificateError(f"no chain of moves proves that α = {alpha * unit:g} is the least")
    return Support(alpha * unit, prices[:-1] * unit, chain)


def _regrets(moves: BestMoves, prices: Floats) -> Floats:
    return np.asarray(moves.gains - prices[moves.targets] + prices[moves.sources])


def _by_programs(moves: BestMoves, priced: Bools, guess: Floats) -> Floats:
    """Constraints are added as they are broken, from those that are tight at the `guess` on."""
    active = _worst(moves, guess * priced, -np.inf)
    while True:
        alpha, prices = _solve(moves, priced, active)
        broken = _worst(moves, prices, alpha + _ROUNDING / 2) - active
        if not broken:
            return prices
        active |= broken


def _worst(moves: BestMoves, prices: Floats, above: float) -> set[int]:
    """The move with the most regret from each good and to each good, if that is `above`."""
    regret = _regrets(moves, prices)
    worst = np.append(
        largest_of_each(moves.sources, regret), largest_of_each(moves.targets, regret)
    )
    return set(worst[regret[worst] > above].tolist())


def _solve(moves: BestMoves, priced: Bools, active: set[int]) -> tuple[float, Floats]:
    """Of the best prices it takes the least, which keeps them from jumping between solves.

    A unit more of α lowers each of k prices by at most k, so at these weights α comes first.
    """
    count = len(priced)
    rows = [
        Constraint(
            {int(moves.targets[at]) % count: 1, int(moves.sources[at]) % count: -1, count: 1},
            ">=",
            moves.gains[at],
        )
        for at in sorted(active)
    ]
    objective, upper = np.append(priced / count, 2 * count), np.where([*priced, True], np.inf, 0)
    values = solve(Program(objective, rows, maximise=False, upper=upper), solver="simplex").values
    return float(values[-1]), values[:-1].clip(0) * priced


def _chain(tight: Ints, moves: BestMoves, places: Ints, sold_out_at_zero: Bools) -> list[int]:
    """A short cycle of tight moves, where all the free goods are the last place.

    A chain may also start at a sold-out good whose price is 0, and leave that copy unsold.
    """
    free = len(places) - 1
    entries: dict[tuple[int, int], int | None] = {
        (free, good): None for good in np.flatnonzero(sold_out_at_zero).tolist()
    }
    tails, heads = places[moves.sources[tight]].tolist(), places[moves.targets[tight]].tolist()
    for tail, head, entry in zip(tails, heads, tight.tolist(), strict=True):
        entries.setdefault((tail, head), entry)
    if (single := entries.get((free, free))) is not None:
        return [single]
    onward: dict[int, list[int]] = {}
    for tail, head in entries:
        onward.setdefault(tail, []).append(head)
    try:
        TopologicalSorter(onward).prepare()
    except CycleError as error:
        starts = [free, *error.args[1][:_STARTS]]
        cycle = min(filter(None, (_shortest_cycle(onward, start) for start in starts)), key=len)
        return [at for edge in pairwise(cycle) if (at := entries[edge]) is not None]
    return []


def _shortest_cycle(onward: dict[int, list[int]], start: int) -> list[int] | None:
    paths, seen = deque([[start]]), {start}
    while paths:
        path = paths.popleft()
        for place in onward.get(path[-1], ()):
            if place == start:
                return [*path, start]
            if place not in seen:
                seen.add(place)
                paths.append([*path, place])
    return None
