"""Small raffles in which privacy is at its limit, or a draw or a test is on a knife's edge.

How `raffle` divides ε depends on the market's size, so each borrows a larger one's calibration.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.privacy.exact.shipped import tiny_markets
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.noise import TICKETS
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.raffle import DRAW_STREAM, wait_stream
from privmatch.mechanism.sale.choice import TICKS

SIZES = {
    "a seat for everyone": PublicFacts(200, tuple("0123456789"), (20,) * 10),
    "400 bidders a seat": PublicFacts(40_000, tuple("0123456789"), (10,) * 10),
}
_USUAL = SIZES["a seat for everyone"]
BUNDLE_SIZES = {
    "bundles of 3": replace(_USUAL, bundle_size=3),
    "bundles of 8 from 2 goods": PublicFacts(1000, ("0", "1"), (100, 100), bundle_size=8),
}
_EDGE_MARKETS, _EDGE_TRANSCRIPTS = 30, 4
_PRICES = ((0,), (TICKS // 2, 0), (TICKS * 3 // 8, TICKS // 8, 0))
_LONG = 2**20


def at_the_limit(label: str, like: PublicFacts, parameters: Parameters) -> ReplayCase:
    """Each good of her bundle closes at once. Her replacement's would have too, and does not."""
    size = like.bundle_size
    values, coins = np.zeros((2, size + 1)), Coins(np.array([1, 0], dtype=np.int32), 0)
    values[0, :size] = 1
    supply = (1,) * (size + 1)
    case = ReplayCase.of(label, values, 1 - values[0], supply, coins, parameters, bundle_size=size)
    changes, noise = {"capacity": supply, "prices": (0,)}, {wait_stream(1): np.array([[_LONG]])}
    return replace(case, changes=changes, noise=noise, calibrated_for=replace(like, copies=1))


def two_bidders(parameters: Parameters) -> ReplayCase:
    return at_the_limit("2 bidders, 2 goods, 1 pass", _USUAL, parameters)


def contest(parameters: Parameters) -> ReplayCase:
    """The replaced bidder acts first, and takes the good that the others prefer, or the other."""
    coins = Coins(np.array([1, 2, 0], dtype=np.int32), 0)
    values = np.array([[1, 0], [1, 0.5], [1, 0.5]])
    case = ReplayCase.of("3 bidders, 2 goods, 1 pass", values, [0, 1], (1, 2), coins, parameters)
    return replace(case, changes={"capacity": (1, 2), "prices": (0,)}, calibrated_for=_USUAL)


def ladder(parameters: Parameters) -> ReplayCase:
    """A good closes at its first sale, so the closing turns measure the others' values."""
    case = tiny_markets.far_apart("prices falling in small steps", parameters)
    changes = {"capacity": (1, 1), "prices": tuple(range(TICKS, -1, -TICKS // 64))}
    noise = {wait_stream(1): np.array([[_LONG]])}
    return replace(case, changes=changes, noise=noise, calibrated_for=_USUAL)


def staircase(parameters: Parameters) -> Iterator[ReplayCase]:
    """Everyone is invited, and no test closes the good before its last copy has gone."""
    noise = {wait_stream(level): np.array([[_LONG]]) for level in (1, 2, 3)}
    changes = {"capacity": (3, 3), "prices": (0,)}
    for case in tiny_markets.staircase(parameters):
        yield replace(case, changes=changes, noise=noise, calibrated_for=_USUAL)


def crowds(parameters: Parameters, rng: np.random.Generator) -> Iterator[ReplayCase]:
    """Real noise, and capacities from 1 to past the last level that has a wait of its own.

    One good has no tests, so those whom the draw leaves out take their turns too.
    """
    capacity = (UNLIMITED, *range(1, tiny_markets.CROWD[1]))
    changes = {"capacity": capacity, "prices": tuple(range(TICKS * 15 // 16, -1, -TICKS // 16))}
    for case, like in zip(tiny_markets.crowds(parameters, rng), SIZES.values(), strict=True):
        yield replace(case, changes=changes, calibrated_for=like)


def edge_cases(
    mechanism: AnyMechanism, parameters: Parameters, rng: np.random.Generator
) -> Iterator[ReplayCase]:
    """Few values, tiny capacities, short waits, and tickets at the edges of their range."""
    for index in range(_EDGE_MARKETS):
        case = tiny_markets.at_random(index, parameters, rng, bundles=index % 3 == 0)
        public = case.market.public
        like = replace([*SIZES.values()][index % 2], bundle_size=public.bundle_size)
        case, goods = replace(case, calibrated_for=like), len(public.goods)
        edge = mechanism.calibrate(like, parameters).winning_tickets
        tickets = [0, edge // 2, edge - 1, edge - 1, edge, (edge + TICKETS) // 2, TICKETS - 1]
        for _ in range(_EDGE_TRANSCRIPTS):
            changes = {
                "capacity": (1, *rng.choice([0, 1, 1, 2, 2, 3, UNLIMITED], goods - 1).tolist()),
                "prices": _PRICES[rng.integers(len(_PRICES))],
            }
            noise = {wait_stream(level): rng.integers(-8, 8, (1, goods)) for level in (1, 2, 3)}
            noise[DRAW_STREAM] = rng.choice(tickets, public.bidders)
            case = case.retried(changes, noise, rng)
            yield case
        if index < 6:
            yield from case.in_the_tails()
