"""How ε is divided, and the other constants, from public parameters alone.

The reserve is most of the loss, and is inversely proportional to the ε left for the closing tests.
So the survey and the price rounds are bought one round at a time, as supply × ε grows. The
constants were chosen on synthetic markets. Privacy and feasibility hold whatever they are.
"""

import math
from bisect import bisect_left
from fractions import Fraction

from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.noise import scale_for
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.calibration import DEMAND_SENSITIVITY, PostedCalibration
from privmatch.mechanism.posted.overflow import ClosingTest, least_reserve
from privmatch.mechanism.posted.pricing import contested_seats, premiums

MOST_SURVEY_ROUNDS = 8
"""These place values near 1 to within 2%, and the very smallest to within 30%."""
SEATS_PER_SURVEY_NOISE = 16
"""The survey compares a count with a quarter of the seats: four noise scales from zero."""
SURVEY_ROUND_SHARE = Fraction(1, 512)
"""Of ε, at least. In a large market it costs almost nothing, and makes a wrong answer rare."""
MOST_SURVEY_SHARE = Fraction(1, 16)
"""Of ε. It costs about one copy of each good at ε = 1."""
SURVEY_ROUNDS_TO_PRICE, MOST_SURVEY_SHARE_TO_PRICE = 4, Fraction(1, 4)
"""Prices move in shares of the ceiling, and do harm if it is far too high. So price rounds are held
only if this many survey rounds can be had for this share of ε."""

PRICE_ROUND_SHARE = Fraction(1, 64)
"""Of ε, for each round. The best share and the best number of rounds grew in step."""
COPIES_PER_DEMAND_NOISE = 3
"""A round gets more ε if its noise would exceed a third of the mean supply, and say little."""
PRICE_ROUNDS_PER_ROOT = 0.3
"""Times √(supply × ε). A round costs 1/supply of welfare, and R rounds leave about 1/R to gain."""
LEAST_PRICE_ROUNDS, MOST_PRICE_ROUNDS = 5, 24
"""Fewer do not repay their ε. More gain about 0.1%, and each is a pass over all the bidders."""
SEATS_PER_BIDDER = (1 / 3, 3 / 2)
"""Prices count for more as seats outnumber bidders, within this range. Where seats are scarce,
the falling premiums find the keenest bidders at no cost in ε."""

THRESHOLD_SHARE = Fraction(11, 20)
"""Of the tests' ε. A good loses about six threshold scales to its reserve and four query scales to
closing early, and the sum is least where the shares are as √6 to √4."""
QUICK_DRAWS = 2**21
"""Exact noise is slow, so tests are spaced out to need this many draws, if that costs little."""
MOST_GAP_OF_MEAN, MOST_GAP_OF_LEAST = 1 / 200, 1 / 20
"""What little means: the gap joins the reserve, so it stays within these shares of the supplies."""


def default_calibration(
    name: str, public: PublicFacts, parameters: Parameters
) -> PostedCalibration:
    bidders, epsilon = public.bidders, Fraction(parameters.epsilon)
    scarce = sorted((copies for copies in public.supply if 0 < copies < bidders), reverse=True)
    # Goods that could not open even with all of ε and of γ have no say in how ε is spent.
    hopeless = least_reserve(_closing_test(epsilon), parameters.gamma)
    scarce = [copies for copies in scarce if copies > hopeless]

    survey_rounds, per_survey_round = _survey(contested_seats(scarce, bidders), epsilon)
    price_rounds, per_price_round = _price_rounds(scarce, public, epsilon)
    if price_rounds and survey_rounds < SURVEY_ROUNDS_TO_PRICE:
        if SURVEY_ROUNDS_TO_PRICE * per_survey_round <= epsilon * MOST_SURVEY_SHARE_TO_PRICE:
            survey_rounds = SURVEY_ROUNDS_TO_PRICE
        else:
            price_rounds = 0
    passes = premiums(price_rounds)
    for_tests = epsilon - survey_rounds * per_survey_round - price_rounds * per_price_round
    test = _closing_test(for_tests, _quick_gap(scarce, bidders * len(passes)))
    reserve = max(_reserve(test, scarce, parameters.gamma), hopeless)
    contested = bool(scarce) and scarce[0] > reserve + _false_alarm(test, bidders * len(passes))
    capacity = tuple(
        UNLIMITED if copies >= max(bidders, 1) else max(copies - reserve, 0) * contested
        for copies in public.supply
    )
    return PostedCalibration(
        name,
        public,
        parameters,
        survey_rounds=survey_rounds * contested,
        survey_scale=scale_for(1, per_survey_round),
        price_rounds=price_rounds * contested,
        demand_scale=scale_for(DEMAND_SENSITIVITY, per_price_round),
        threshold_scale=test.threshold_scale,
        query_scale=test.query_scale,
        gap=test.gap,
        premiums=passes if contested else (0.0,),
        reserve=reserve,
        capacity=capacity,
    )


def _survey(seats: int, epsilon: Fraction) -> tuple[int, Fraction]:
    """The rounds, and the ε of each."""
    each = max(Fraction(SEATS_PER_SURVEY_NOISE, max(seats, 1)), epsilon * SURVEY_ROUND_SHARE)
    rounds = min(math.floor(epsilon * MOST_SURVEY_SHARE / each), MOST_SURVEY_ROUNDS)
    return rounds, each


def _price_rounds(
    scarce: list[int], public: PublicFacts, epsilon: Fraction
) -> tuple[int, Fraction]:
    """The rounds, and the ε of each."""
    low, high = SEATS_PER_BIDDER
    weight = min(max(sum(public.supply) / max(public.bidders, 1), low), high)
    rounds = round(PRICE_ROUNDS_PER_ROOT * math.sqrt(_mean(scarce) * weight * epsilon))
    rounds = min(rounds, MOST_PRICE_ROUNDS) if rounds >= LEAST_PRICE_ROUNDS else 0
    legible = Fraction(DEMAND_SENSITIVITY * COPIES_PER_DEMAND_NOISE / max(_mean(scarce), 1))
    return rounds, max(epsilon * PRICE_ROUND_SHARE, legible)


def _closing_test(epsilon: Fraction, least_gap: int = 1) -> ClosingTest:
    """Tests closer together than one query scale add false alarms, and save almost no reserve."""
    query_scale = scale_for(1, epsilon * (1 - THRESHOLD_SHARE))
    gap = max(round(query_scale), least_gap, 1)
    return ClosingTest(scale_for(1, epsilon * THRESHOLD_SHARE), query_scale, gap)


def _quick_gap(scarce: list[int], horizon: int) -> int:
    affordable = min(MOST_GAP_OF_MEAN * _mean(scarce), MOST_GAP_OF_LEAST * min(scarce, default=0))
    return math.floor(min(horizon * len(scarce) / QUICK_DRAWS, affordable))


def _reserve(test: ClosingTest, scarce: list[int], gamma: float) -> int:
    """γ is shared among the fewest goods whose reserve leaves no further good with any capacity.

    `scarce` falls, so at most `sharing` of its goods have more copies than the reserve returned.
    """

    def reserve(sharing: int) -> int:
        return least_reserve(test, gamma / max(sharing, 1))

    return reserve(bisect_left(range(len(scarce)), True, key=lambda i: scarce[i] <= reserve(i)))


def _false_alarm(test: ClosingTest, horizon: int) -> int:
    """The capacity below which noise alone would probably close a good that nobody had taken.

    If no good has more, a sale would spend ε and serve few, so none is held.
    """
    return math.floor(test.query_scale * math.log1p(horizon / test.gap))


def _mean(supplies: list[int]) -> float:
    return sum(supplies) / max(len(supplies), 1)
