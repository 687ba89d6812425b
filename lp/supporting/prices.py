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
from privmatch.lp.supporting.moves import BestMoves
from privmatch.mechanism.arrays import Bools, Floats

_ROUNDING = 1e-9
"""As a share of the largest gain or loss of any move."""
_STARTS = 16
"""The shortest chain is sought through this many goods."""


@dataclass(frozen=True, eq=False)
class Support:
    alpha: float
    prices: Floats
    chain: list[tuple[int, int]]
    """Cells of the `BestMoves` that can be made together, and gain α each on average."""


def least_alpha(moves: BestMoves, sold_out: Bools, guess: Floats) -> Support:
    """Constraints are added as they are broken, from those that are tight at the `guess` on."""
    unit = float(np.abs(moves.gains).max(initial=0, where=np.isfinite(moves.gains))) or 1.0
    gains, priced = moves.gains / unit, np.append(sold_out, False)

    def regrets(prices: Floats) -> Floats:
        return np.asarray(gains - prices + prices[moves.sources, None])

    active = _worst(regrets(np.append(guess, 0) * priced / unit), -np.inf)
    while True:
        alpha, prices = _solve(gains, moves, priced, active)
        regret = regrets(prices)
        broken = _worst(regret, alpha + _ROUNDING / 2) - active
        if not broken:
            break
        active |= broken
    alpha = float(regret.max(initial=0))
    if alpha <= 2 * _ROUNDING:
        return Support(0.0, prices[:-1] * unit, [])
    chain = _chain(regret >= alpha - _ROUNDING, moves, priced, prices <= _ROUNDING)
    if not chain or np.mean([gains[cell] for cell in chain]) < alpha - 2 * _ROUNDING:
        raise CertificateError(f"no chain of moves proves that α = {alpha * unit:g} is the least")
    return Support(alpha * unit, prices[:-1] * unit, chain)


def _worst(regret: Floats, above: float) -> set[tuple[int, int]]:
    """The largest cell of each row and of each column, if it is `above` that."""
    if not regret.size:
        return set()
    cells = [*enumerate(regret.argmax(axis=1).tolist())]
    cells += [(row, column) for column, row in enumerate(regret.argmax(axis=0).tolist())]
    return {cell for cell in cells if regret[cell] > above}


def _solve(
    gains: Floats, moves: BestMoves, priced: Bools, active: set[tuple[int, int]]
) -> tuple[float, Floats]:
    """Of the best prices it takes the least, which keeps them from jumping between solves.

    A unit more of α lowers each of k prices by at most k, so at these weights α comes first.
    """
    count = len(priced)
    rows = [
        Constraint(
            {column: 1, int(moves.sources[row]) % count: -1, count: 1}, ">=", gains[row, column]
        )
        for row, column in sorted(active)
    ]
    objective, upper = np.append(priced / count, 2 * count), np.where([*priced, True], np.inf, 0)
    values = solve(Program(objective, rows, maximise=False, upper=upper), solver="simplex").values
    return float(values[-1]), values[:-1].clip(0) * priced


def _chain(tight: Bools, moves: BestMoves, priced: Bools, is_zero: Bools) -> list[tuple[int, int]]:
    """A short cycle of tight moves, where all the free goods are one place.

    A chain may also start at a sold-out good whose price is 0, and leave that copy unsold.
    """
    free = len(priced) - 1
    place = np.where(priced, np.arange(len(priced)), free)
    cells: dict[tuple[int, int], tuple[int, int] | None] = {
        (free, good): None for good in np.flatnonzero(priced & is_zero).tolist()
    }
    for row, column in np.argwhere(tight).tolist():
        edge = int(place[moves.sources[row]]), int(place[column])
        cells.setdefault(edge, (row, column))
    if single := cells.get((free, free)):
        return [single]
    onward: dict[int, list[int]] = {}
    for tail, head in cells:
        onward.setdefault(tail, []).append(head)
    try:
        TopologicalSorter(onward).prepare()
    except CycleError as error:
        starts = [free, *error.args[1][:_STARTS]]
        cycle = min(filter(None, (_shortest_cycle(onward, start) for start in starts)), key=len)
        return [cell for edge in pairwise(cycle) if (cell := cells[edge])]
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
