"""How ε is divided, and the other constants, from public parameters alone."""

import math
from bisect import bisect_left
from fractions import Fraction

from mechanism.auction.calibration import UNLIMITED
from mechanism.markets.market import PublicFacts
from mechanism.noise import scale_for
from mechanism.parameters import Parameters
from mechanism.posted.calibration import PostedCalibration
from mechanism.posted.overflow import ClosingTest, least_reserve

SURVEY_ROUNDS = 8
THRESHOLD_SHARE = Fraction(11, 20)
UNPRICED_PREMIUMS = (0.97, 0.92, 0.85, 0.77, 0.68, 0.58, 0.47, 0.35, 0.23, 0.12, 0.05, 0.0)
PRICED_PREMIUMS = (0.1, 0.03, 0.0, -0.03, -0.08, -0.16, -0.35, -2.0)


def default_calibration(
    name: str, public: PublicFacts, parameters: Parameters
) -> PostedCalibration:
    bidders, epsilon = public.bidders, Fraction(parameters.epsilon)
    limited = sorted((copies for copies in public.supply if 0 < copies < bidders), reverse=True)
    seats = min(sum(public.supply), bidders)
    typical = sum(copies**2 for copies in limited) / max(sum(limited), 1)

    survey_share = _survey_share(seats * parameters.epsilon)
    price_rounds, price_share = _price_effort(typical * parameters.epsilon)
    for_tests = epsilon * (1 - survey_share - price_share)
    query_scale = scale_for(1, for_tests * (1 - THRESHOLD_SHARE))
    test = ClosingTest(
        scale_for(1, for_tests * THRESHOLD_SHARE),
        query_scale,
        max(round(1.5 * query_scale), min(limited, default=0) // 500, 1),
    )
    premiums = PRICED_PREMIUMS if price_rounds else UNPRICED_PREMIUMS
    reserve, least_supply = _reserve(test, limited, bidders, parameters.gamma)
    capacity = tuple(
        UNLIMITED if copies >= max(bidders, 1) else (copies - reserve) * (copies >= least_supply)
        for copies in public.supply
    )
    contested = any(0 < copies < UNLIMITED for copies in capacity)
    return PostedCalibration(
        name,
        public,
        parameters,
        survey_rounds=SURVEY_ROUNDS if contested and survey_share else 0,
        survey_scale=scale_for(SURVEY_ROUNDS, epsilon * (survey_share or 1)),
        price_rounds=price_rounds if contested else 0,
        demand_scale=scale_for(2 * max(price_rounds, 1), epsilon * (price_share or 1)),
        threshold_scale=test.threshold_scale,
        query_scale=test.query_scale,
        gap=test.gap,
        premiums=premiums if contested else (0.0,),
        reserve=reserve,
        capacity=capacity,
    )


def _survey_share(seats: float) -> Fraction:
    return Fraction(min(16 * SURVEY_ROUNDS / seats, 0.1)) if seats >= 500 else Fraction(0)


def _price_effort(supply: float) -> tuple[int, Fraction]:
    return (16, Fraction(3, 10)) if supply >= 500 else (0, Fraction(0))


def _reserve(test: ClosingTest, limited: list[int], bidders: int, gamma: float) -> tuple[int, int]:
    """The reserve, and the least supply worth opening. Only the goods that open share γ."""
    false_alarm = math.floor(test.query_scale * math.log1p(bidders / test.gap))

    def terms(opened: int) -> tuple[int, int]:
        reserve = least_reserve(test, gamma / max(opened, 1))
        return reserve, reserve + false_alarm + 1

    opened = bisect_left(range(len(limited)), True, key=lambda i: limited[i] < terms(i + 1)[1])
    reserve, least_supply = terms(opened)
    if opened < len(limited):  # A tie with the first good left out would open one too many.
        reserve, least_supply = terms(opened + 1)
        least_supply = max(limited[opened] + 1, reserve + 1)
    return reserve, least_supply
