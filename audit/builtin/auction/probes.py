"""Small auctions on which privacy is at its limit, or a decision is on a knife's edge."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.auction.proven import AllowedMoves, worst_path
from privmatch.audit.privacy.exact.shipped import tiny_markets
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.mechanism.auction.multiplicative import OPTIMUM, estimate_margin
from privmatch.mechanism.auction.rounds import BIDS, HALTING
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.parameters import Parameters

_NEVER_HALT = {"error_bound": 2**40}
_LOW_PRICES = {"alpha": 1e-9}
_EDGE_MARKETS, _EDGE_TRANSCRIPTS = 40, 8
_CROWD_NOISE = 200
"""About how far noise moves a crowd's counts in a round, at ε = 1."""


def with_rounds(parameters: Parameters, rounds: int) -> Parameters:
    return replace(parameters, rounds=rounds, calibration="tight")


def two_bidders(parameters: Parameters) -> ReplayCase:
    """One round. She bids on one good and is outbid; her replacement keeps the other."""
    coins = Coins(np.array([1, 0], dtype=np.int32), 0)
    case = ReplayCase.of(
        "2 bidders, 1 round", [[1, 0], [0, 0]], [0, 1], (1, 1), coins, with_rounds(parameters, 1)
    )
    return replace(case, changes={"capacity": (1, 1), **_LOW_PRICES})


def contest(parameters: Parameters) -> ReplayCase:
    """The replaced bidder acts second, and takes the first bidder's good or the other one.

    The last bidder is torn between the two.
    """
    coins = Coins(np.array([1, 2, 0], dtype=np.int32), 0)
    values, chosen = np.array([[1, 0], [1, 0], [1, 1]]), with_rounds(parameters, 2)
    label = "3 bidders, 2 goods, 2 rounds"
    case = ReplayCase.of(label, values, [0, 1], (1, 1), coins, chosen, position=1)
    return replace(case, changes={"capacity": (1, 1), **_LOW_PRICES, **_NEVER_HALT})


def worst_case(
    allowed: AllowedMoves,
    bidders: int,
    rounds: int,
    parameters: Parameters,
    rng: np.random.Generator,
) -> ReplayCase:
    """A transcript that leads a bidder and her replacement along the worst path.

    The node of an odd time holds no other turn. A spike on the first one after her turn outbids
    either of the two at will, so she needs two bidders after her. All other noise is zero, so each
    change in a node counts in full. The next bidder's value and the supplies put OPT at 1.5 and
    0.5, which round to 2 and 0.
    """
    _, position, path = worst_path(allowed, bidders, rounds)
    position = min(position, bidders - 3)
    values, coins = np.zeros((bidders, 3)), Coins.toss(bidders, rng)
    values[position, 0], values[position + 1, 2] = 1, 0.5
    label = f"{bidders:,} bidders, {rounds} round{'s' * (rounds > 1)}"
    case = ReplayCase.of(label, values, [0, 1, 0], (1, 0, 1), coins, parameters, position=position)
    capacity, turns = rounds + 1, np.arange(rounds) * bidders + position + 1
    outbid = np.array([[move.halting_bit for move in moves] for moves in path])
    spikes = np.zeros((bidders * rounds, 3), dtype=np.int64)
    spikes[turns + turns % 2, :2] = 2 * capacity * outbid.cumsum(axis=0) * outbid
    changes = {"capacity": (capacity, capacity, 0), **_LOW_PRICES, **_NEVER_HALT}
    return replace(case, changes=changes, noise={BIDS: spikes})


def ladder(parameters: Parameters) -> ReplayCase:
    """Every bid is outbid and lifts a price by 1/256, so the bids measure the others' values."""
    case = tiny_markets.far_apart("prices rising in small steps", with_rounds(parameters, 48))
    return replace(case, changes={"capacity": (1, 1), "alpha": 2**-8, **_NEVER_HALT})


def staircase(parameters: Parameters) -> Iterator[ReplayCase]:
    """The true number outbid, and then the true load, pass the halting target and the supply."""
    half = tiny_markets.STAIRS / 2
    for capacity in (1, tiny_markets.STAIRS):
        changes = {"capacity": (capacity, 1), "error_bound": 0, "halting_target": half}
        for case in tiny_markets.staircase(with_rounds(parameters, 2)):
            yield replace(case, changes=changes | _LOW_PRICES)


def crowds(parameters: Parameters, rng: np.random.Generator) -> Iterator[ReplayCase]:
    """Real noise, and capacities of its size, so that some bidders are outbid and some are not."""
    bidders, goods = tiny_markets.CROWD
    capacity = bidders // goods + math.ceil(_CROWD_NOISE / parameters.epsilon)
    for case in tiny_markets.crowds(with_rounds(parameters, 3), rng):
        yield replace(case, changes={"capacity": (capacity,) * goods, "alpha": 0.1, **_NEVER_HALT})


def edge_cases(
    parameters: Parameters, rng: np.random.Generator, *, estimates: bool, bundles: bool
) -> Iterator[ReplayCase]:
    """Few values, tiny capacities and tiny noise: bids tie, and thresholds are met by one.

    `estimates` says that the auction estimates OPT, and `bundles` that it serves bundles.
    """
    for index in range(_EDGE_MARKETS):
        rounds = int(rng.integers(2, 5))
        estimated = estimates and index % 2 == 0
        chosen = with_rounds(parameters, rounds)
        if estimates and not estimated:  # That spares two linear programmes.
            chosen = replace(chosen, public_optimum=1.0)
        case = tiny_markets.at_random(index, chosen, rng, bundles=bundles)
        for _ in range(_EDGE_TRANSCRIPTS):
            yield _on_edge(case, rounds, estimated, rng)
        if index == 0:
            yield from _on_edge(case, rounds, estimated, rng).in_the_tails()


def _on_edge(
    case: ReplayCase, rounds: int, estimated: bool, rng: np.random.Generator
) -> ReplayCase:
    bidders, goods = case.market.public.bidders, len(case.market.public.goods)
    noise = {
        stream: rng.integers(-1, 3, (bidders * rounds, width))
        * (rng.random((bidders * rounds, width)) < rng.random())
        for stream, width in ((BIDS, goods), (HALTING, 1))
    }
    alpha = float(rng.choice([0.0625, 0.25]))
    capacity = tuple(rng.integers(1, 4, goods).tolist())
    changes = {"capacity": capacity, "alpha": alpha, "error_bound": 0}
    if estimated:
        changes["min_value"] = alpha / 2  # The threshold is then the estimate less its margin.
        noise[OPTIMUM] = rng.integers(-1, 2, (1, 1)) + estimate_margin(case.parameters)
    else:
        changes["halting_target"] = float(rng.integers(bidders))
    return case.retried(changes, noise, rng)
