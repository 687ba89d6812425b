"""Small sales on which privacy is at its limit, or a test is on a knife's edge.

How `posted` divides ε depends on the supplies, so each probe borrows the calibration of a larger
market.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from privmatch.audit.privacy.exact.shipped import tiny_markets
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.recording import record_market
from privmatch.mechanism import limits
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import DEMAND_STREAM, SURVEY_STREAM, Posted
from privmatch.mechanism.posted.sale import THRESHOLD_STREAM, query_stream
from privmatch.mechanism.sale.choice import TICKS

_ONE_FREE_PASS = {"premiums": (-2.0,), "gap": 1}
_FEW_ROUNDS = {"survey_rounds": 2, "price_rounds": 2}
_EDGE_MARKETS, _EDGE_TRANSCRIPTS = 30, 4
_CROWD_NOISE = 30
"""About the most that noise moves any of a crowd's closing tests, at ε = 1."""


def with_supply(parameters: Parameters, supply_times_epsilon: float) -> PublicFacts:
    """Ten goods, with twice as many bidders as copies."""
    supply = min(math.ceil(supply_times_epsilon / parameters.epsilon), limits.SUPPLY.most)
    return PublicFacts(20 * max(supply, 1), tuple("0123456789"), (supply,) * 10)


def one_pass(parameters: Parameters) -> ReplayCase:
    """With nothing to price, all of ε goes to the tests. Only the first bidder wants anything."""
    values = np.zeros((8, 2))
    values[0, 0] = 1
    coins = Coins(np.arange(8, dtype=np.int32)[::-1].copy(), 0)
    case = ReplayCase.of(
        "8 bidders, closing tests alone", values, [0, 1], (1, 1), coins, parameters
    )
    capacity = 1 + math.ceil(5 / parameters.epsilon)
    changes = {"capacity": (capacity, 1), **_ONE_FREE_PASS}
    return replace(case, changes=changes, calibrated_for=with_supply(parameters, 0))


def contest(parameters: Parameters) -> ReplayCase:
    """The replaced bidder acts first, and takes the good that the others prefer, or the other."""
    coins = Coins(np.array([1, 2, 0], dtype=np.int32), 0)
    values = np.array([[1, 0], [1, 0.5], [1, 0.5]])
    case = ReplayCase.of("3 bidders, 2 goods, 1 pass", values, [0, 1], (1, 1), coins, parameters)
    changes = {"capacity": (1, 1), **_ONE_FREE_PASS, **_FEW_ROUNDS}
    return replace(case, changes=changes, calibrated_for=with_supply(parameters, 10**4))


def at_the_limit(case: ReplayCase) -> ReplayCase:
    """The transcript in which her good closes at once, and her replacement's never does."""
    capacity = case.changes["capacity"]
    noise = {THRESHOLD_STREAM: np.array([[0, 2]]), query_stream(0): np.array([capacity[0]])}
    return replace(case, noise=noise)


def worst_case(
    mechanism: Posted,
    label: str,
    like: PublicFacts,
    parameters: Parameters,
    rng: np.random.Generator,
) -> ReplayCase:
    """Every release tells the two bidders apart, in the same direction.

    She wants the first good. Her replacement wants the second, just too little for the survey to
    count her. The first good's capacity is far above its load, so closing it takes the tail of the
    query noise; the second's stays open through hundreds of tests, which takes the threshold's.
    """
    values, coins = np.zeros((64, 2)), Coins.toss(64, rng)
    values[0, 0] = 1
    capacity = 8 + math.ceil(40 * mechanism.calibrate(like, parameters).query_scale)

    def against(value: float) -> ReplayCase:
        case = ReplayCase.of(label, values, [0, value], (1, 1), coins, parameters)
        changes = {"capacity": (capacity, 1), "gap": 1, "premiums": (-2.0,) * 4}
        return at_the_limit(replace(case, changes=changes, calibrated_for=like))

    pilot = against(1.0)
    bars = record_market(mechanism, pilot, pilot.market, pilot.tape()).outcome.billboard.survey_bars
    return against((int(bars.min(initial=TICKS + 1)) - 1) / TICKS)


def ladder(parameters: Parameters, like: PublicFacts) -> ReplayCase:
    """A good closes at its first sale, so the closing turns measure the others' values."""
    premiums = tuple(np.linspace(1, -1, 65).tolist())
    case = tiny_markets.far_apart("prices falling in small steps", parameters)
    changes = {"capacity": (1, 1), "gap": 1, "premiums": premiums}
    return replace(case, changes=changes, calibrated_for=like)


def staircase(parameters: Parameters, like: PublicFacts) -> Iterator[ReplayCase]:
    """The threshold's noise keeps the good open while its true load passes its supply."""
    changes = {"capacity": (2, 2), "reserve": 1, **_ONE_FREE_PASS, **_FEW_ROUNDS}
    noise = {THRESHOLD_STREAM: np.full((1, 2), tiny_markets.STAIRS)}
    for case in tiny_markets.staircase(parameters):
        yield replace(case, changes=changes, noise=noise, calibrated_for=like)


def crowds(
    parameters: Parameters, like: PublicFacts, rng: np.random.Generator
) -> Iterator[ReplayCase]:
    """Real noise, and capacities of its size, so that goods close all through the sale."""
    bidders, goods = tiny_markets.CROWD
    margins = np.ceil(np.linspace(0, _CROWD_NOISE / parameters.epsilon, goods)).astype(int)
    capacity = tuple((bidders // goods + margins).tolist())
    changes = {"capacity": capacity, "gap": 1, "premiums": (0.6, 0.3, -2.0)}
    for case in tiny_markets.crowds(parameters, rng):
        yield replace(case, changes=changes, calibrated_for=like)


def edge_cases(
    parameters: Parameters, likes: Sequence[PublicFacts], rng: np.random.Generator
) -> Iterator[ReplayCase]:
    """Few values, tiny capacities and tiny noise: choices tie, and tests are met by one."""
    for index in range(_EDGE_MARKETS):
        case = tiny_markets.at_random(index, parameters, rng)
        goods = len(case.market.public.goods)
        case = replace(case, calibrated_for=likes[index % len(likes)])
        for _ in range(_EDGE_TRANSCRIPTS):
            changes = {
                "capacity": (1, *rng.choice([0, 1, 1, 2, 2, 3, UNLIMITED], goods - 1).tolist()),
                "gap": int(rng.choice([1, 1, 2])),
                "premiums": ((0.5, 0.0), (0.0,), (0.8, 0.3, -2.0))[rng.integers(3)],
                **_FEW_ROUNDS,
            }
            noise = {
                SURVEY_STREAM: rng.integers(-2, 2, (2, 1)),
                DEMAND_STREAM: rng.integers(-1, 3, (2, goods)),
                THRESHOLD_STREAM: rng.integers(-1, 3, (1, goods)),
                **{query_stream(good): rng.integers(-2, 2, 18) for good in range(goods)},
            }
            case = case.retried(changes, noise, rng)
            yield case
        if index < 2 * len(likes):
            yield from case.in_the_tails()
