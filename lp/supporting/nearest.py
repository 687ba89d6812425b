"""The nearest equilibrium to an allocation, and the changes that would improve it most."""

from dataclasses import dataclass

import numpy as np

from privmatch.lp.supporting.moves import BestMoves
from privmatch.lp.supporting.prices import Support, least_alpha
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, loads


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
    moves = BestMoves.of(market, allocation)
    first = support = least_alpha(moves, loads(allocation, goods) >= supply, guess)
    improvements: list[list[Reassignment]] = []
    while support.chain and len(improvements) < most_improvements:
        made = _make(market, allocation, moves, support)
        if sum(each.gain for each in made) <= 0:
            break
        improvements.append(made)
        changed = {each.source for each in made}
        changed |= set(allocation[[each.bidder for each in made]].ravel().tolist())
        moves = BestMoves.of(market, allocation, moves, changed)
        support = least_alpha(moves, loads(allocation, goods) >= supply, support.prices)
    return NearestEquilibrium(first.alpha, first.prices, improvements)


def _make(
    market: AnyMarket, allocation: Ints, moves: BestMoves, support: Support
) -> list[Reassignment]:
    """Change `allocation`. A bidder who moves twice may gain less than each move would alone."""
    made = []
    for row, column in support.chain:
        bidder, source = int(moves.bidders[row, column]), int(moves.sources[row])
        target = column if column < len(market.public.goods) else NO_GOOD
        alone, hers = market.alone(bidder), allocation[bidder : bidder + 1]
        before = alone.values_of(hers)[0]
        hers[0, (hers[0] == source).argmax()] = target
        hers[0] = -np.sort(-hers[0])  # Padding comes last.
        made.append(Reassignment(bidder, source, target, float(alone.values_of(hers)[0] - before)))
    return made
