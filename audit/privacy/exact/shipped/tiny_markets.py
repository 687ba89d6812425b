"""Pairs of small markets that suit any mechanism. Each family sets their capacities and noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.parameters import Parameters

CROWD = (900, 40)
"""Bidders and goods: enough that every mechanism draws its noise in several blocks."""
_CROWD_TYPES = 12
STAIRS = 8


def at_random(
    index: int, parameters: Parameters, rng: np.random.Generator, *, bundles: bool = False
) -> ReplayCase:
    """A tiny market with many ties. Every other pair of them has no value of 1 but hers."""
    bidders, goods = int(rng.integers(2, 7)), int(rng.integers(2, 4))
    grid = [0, 1] if index % 4 < 2 else [0, 0.25, 0.5, 0.5, 0.75]
    return ReplayCase.of(
        "2 to 6 bidders, at the edges of decisions",
        rng.choice(grid, (bidders, goods)),
        rng.choice([*grid, 1], goods),
        rng.integers(1, 4, goods).tolist(),
        Coins.toss(bidders, rng),
        parameters,
        position=int(rng.integers(bidders)),
        bundle_size=int(rng.integers(1, goods + 1)) if bundles else 1,
    )


def far_apart(purpose: str, parameters: Parameters) -> ReplayCase:
    """The replacement moves the greatest, least and mean value, OPT, and who wants anything."""
    values = np.array([[0, 0], [0.25, 0.125], [0.25, 0.1875], [0.1875, 0.25]])
    coins, label = Coins(np.array([2, 0, 3, 1], dtype=np.int32), 0), f"4 bidders, {purpose}"
    return ReplayCase.of(label, values, [1, 0.0625], (2, 2), coins, parameters)


def staircase(parameters: Parameters) -> Iterator[ReplayCase]:
    """One more bidder wants the good in each, so some pair straddles any test of a true count."""
    label, coins = f"{STAIRS} bidders, one more at a time", Coins(np.arange(STAIRS, dtype="i4"), 0)
    for keen in range(STAIRS):
        values = np.zeros((STAIRS, 2))
        values[1 : keen + 1, 0] = 1
        yield ReplayCase.of(label, values, [1, 0], (3, 3), coins, parameters)


def crowds(parameters: Parameters, rng: np.random.Generator) -> Iterator[ReplayCase]:
    """Many goods, and bidders of a few types, with noise that is drawn as in a real run."""
    bidders, goods = CROWD
    label, supply = f"{bidders} bidders, {goods} goods", [bidders // goods] * goods
    for position in (1, bidders - 1):
        types = rng.choice([0, 0.25, 0.5, 0.75], (_CROWD_TYPES, goods))
        values, coins = types[rng.integers(_CROWD_TYPES, size=bidders)], Coins.toss(bidders, rng)
        case = ReplayCase.of(
            label, values, np.eye(goods)[-1], supply, coins, parameters, position=position
        )
        yield replace(case, noise=int(rng.integers(2**53)))
