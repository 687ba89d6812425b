"""Small markets in which goods are scarce, and the neighbours of each that are worth trying."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from privmatch.audit.privacy.inputs.candidates import candidate_pairs
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.mechanism.markets.arguments import checked_goods
from privmatch.mechanism.markets.market import PublicFacts

_SMALL = (
    (2, (1, 1)),
    (3, (1, 1)),
    (6, (2, 2)),
    (4, (1, 1, 1)),
    (4, (2, 1)),
    (3, (1,)),
    (3, (2, 2)),
    (9, (3, 2, 2)),
    (6, (1, 2, 1, 1)),
    (12, (5, 5)),
    (24, (8, 8)),
)
"""Bidders and supplies. No good has a copy for everyone."""
_LARGER_SUPPLIES = [16 << doubling for doubling in range(9)]
_MOST_BIDDERS, _MOST_GOODS = 2_000, 25
_RANDOM_PAIRS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketPair(Pair):
    """Two tables of values that differ in one row, and the public facts that they share."""

    public: PublicFacts
    coin_seed: int
    """A public coin is known to the observer, so it is the same in every run."""


def shape(bidders: int, supply: tuple[int, ...], bundle_size: int) -> PublicFacts:
    goods = checked_goods(None, len(supply))
    return PublicFacts(bidders, goods, supply, min(bundle_size, len(supply)))


def small_shapes(audited: PublicFacts) -> list[PublicFacts]:
    return [shape(bidders, supply, audited.bundle_size) for bidders, supply in _SMALL]


def larger_shapes(audited: PublicFacts) -> list[PublicFacts]:
    """For an allocator that holds back more copies than a small market has."""
    return [shape(3 * each // 2, (each, each), audited.bundle_size) for each in _LARGER_SUPPLIES]


def shape_like(audited: PublicFacts) -> PublicFacts:
    """The audited market's bidders and supplies, scaled down if it is large."""
    bidders, supply = min(max(audited.bidders, 2), _MOST_BIDDERS), audited.supply[:_MOST_GOODS]
    share = min(bidders / max(audited.bidders, 1), 1)
    return shape(bidders, tuple(int(np.ceil(each * share)) for each in supply), audited.bundle_size)


def pairs_of(public: PublicFacts, rng: np.random.Generator) -> list[MarketPair]:
    """Most promising first. None holds a value of the audited market."""
    size = (public.bidders, len(public.goods))
    pairs = [*_at_the_last_copy(public), *candidate_pairs("bidder", size, rng)]
    for _ in range(_RANDOM_PAIRS):
        pairs.insert(int(rng.integers(1, len(pairs))), random_pair(public, rng))
    return [
        MarketPair(each.data, each.neighbour, public=public, coin_seed=int(rng.integers(2**53)))
        for each in pairs
    ]


def random_pair(public: PublicFacts, rng: np.random.Generator) -> MarketPair:
    """Values with few ties. Her replacement wants just the goods that she does not."""
    data = rng.random((public.bidders, len(public.goods))).round(4)
    neighbour, row = data.copy(), rng.integers(public.bidders)
    neighbour[row] = np.where(data[row] < 0.5, 1 - data[row] / 100, data[row] / 100).round(4)
    return MarketPair(data, neighbour, public=public, coin_seed=0)


def _at_the_last_copy(public: PublicFacts) -> Iterator[Pair]:
    """She prefers the first good or the last, while its other takers just fill it, or nearly."""
    bidders, goods, copies = public.bidders, len(public.goods), public.supply[0]
    only_first, graded = 1.0 * (np.arange(goods) == 0), np.linspace(1, 0.25, goods).round(2)
    takers = dict.fromkeys(min(max(each, 0), bidders - 1) for each in (bidders, copies, copies - 1))
    for row, first, keen, strength in product((0, -1), (only_first, graded), takers, (1, 0.6)):
        last = first[::-1] if goods > 1 else 0 * first
        others = strength * np.where(np.arange(bidders - 1)[:, None] < keen, first, last)
        yield Pair(*(np.insert(others, row % bidders, hers, axis=0) for hers in (first, last)))
