"""The nearest equilibrium to an allocation, and the changes that would improve it most."""

from dataclasses import dataclass

import numpy as np

from privmatch.lp.supporting.moves import BestMoves, best_moves
from privmatch.lp.supporting.prices import Support, least_alpha
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import AnyMarket, loads


@dataclass(frozen=True)
class Reassignment:
    """One bidder gives up one good for another. Either may be `NO_GOOD`."""

    bidder: int
    source: int
    target: int
    gain: float


@dataclass(frozen=True, eq=False)
class NearestEquilibrium:
    alpha: float
    prices: Floats
    improvements: list[list[Reassignment]]
    """Each keeps the allocation feasible and adds welfare, once those before it are made."""


def nearest_equilibrium(
    market: AnyMarket, allocation: Ints, guess: Floats, most_improvements: int
) -> NearestEquilibrium:
    """`guess` is any prices that may be near: it saves time, and changes no α."""
    goods, supply, allocation = len(guess), np.array(market.public.supply), allocation.copy()
    moves = best_moves(market, allocation)
    first = support = least_alpha(moves, loads(allocation, goods) >= supply, guess)
    improvements: list[list[Reassignment]] = []
    while support.chain and len(improvements) < most_improvements:
        made = _make(market, allocation, moves, support)
        if sum(each.gain for each in made) <= 0:
            break
        improvements.append(made)
        changed = {each.source for each in made}
        changed |= set(allocation[[each.bidder for each in made]].ravel().tolist())
        moves = best_moves(market, allocation, moves, changed)
        support = least_alpha(moves, loads(allocation, goods) >= supply, support.prices)
    return NearestEquilibrium(first.alpha, first.prices, improvements)


def _make(
    market: AnyMarket, allocation: Ints, moves: BestMoves, support: Support
) -> list[Reassignment]:
    """Change `allocation`. A bidder who moves twice may gain less than each move would alone."""
    made = []
    for move in support.chain:
        bidder, source = int(moves.bidders[move]), int(moves.sources[move])
        target = int(moves.targets[move])
        alone, hers = market.alone(bidder), allocation[bidder : bidder + 1]
        before = alone.values_of(hers)[0]
        hers[0, (hers[0] == source).argmax()] = target
        hers[0] = -np.sort(-hers[0])  # Padding comes last.
        made.append(Reassignment(bidder, source, target, float(alone.values_of(hers)[0] - before)))
    return made
