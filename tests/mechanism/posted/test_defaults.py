"""Whatever the public numbers, the calibration keeps within ε and γ."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.overflow import ClosingTest
from privmatch.mechanism.posted.posted import Posted


def calibrate(bidders, supply, **parameters):
    public = PublicFacts(bidders, tuple(map(str, range(len(supply)))), tuple(supply))
    return Posted().calibrate(public, Parameters(**parameters))


def of_any_size(digits):
    return st.integers(0, digits).flatmap(lambda power: st.integers(10**power // 10, 10**power))


@settings(max_examples=150)
@given(
    bidders=of_any_size(8),
    supply=st.lists(of_any_size(6), min_size=1, max_size=12),
    epsilon=st.sampled_from([1e-6, 0.1, 0.7, 1.0, 30.0, 1e12]),
    gamma=st.sampled_from([1e-30, 0.01, 0.5]),
)
def test_the_scales_spend_epsilon_and_the_reserve_keeps_gamma(bidders, supply, epsilon, gamma):
    found = calibrate(bidders, supply, epsilon=epsilon, gamma=gamma)
    spent = (
        found.survey_rounds / Fraction(found.survey_scale)
        + 2 * found.price_rounds / Fraction(found.demand_scale)
        + 1 / Fraction(found.threshold_scale)
        + 1 / Fraction(found.query_scale)
    )
    assert min(found.threshold_scale, found.query_scale) > 0
    assert spent <= Fraction(epsilon)
    if found.tested:
        assert spent == pytest.approx(epsilon, rel=1e-12)
    test = ClosingTest(found.threshold_scale, found.query_scale, found.gap)
    assert len(found.tested) * test.overflow_chance(found.reserve) <= gamma * (1 + 1e-12)
    for copies, capacity in zip(supply, found.capacity, strict=True):
        if copies >= max(bidders, 1):
            assert capacity == UNLIMITED
        else:
            assert capacity in (0, copies - found.reserve)
            assert capacity >= 0


def test_goods_that_cannot_open_cost_the_others_nothing():
    alone, among = calibrate(5000, [300] * 3), calibrate(5000, [300] * 3 + [0, 1, 5] * 100)
    assert among.capacity == alone.capacity + (0,) * 300


def test_a_small_good_is_offered_beside_large_ones():
    assert calibrate(10**7, [100, 10**6, 10**6]).capacity[0] > 60


def test_tests_thin_out_in_a_large_market():
    found = calibrate(10**7, [10**6] * 10)
    assert found.horizon // found.gap * 10 < 3_000_000
    assert found.reserve < 10**6 / 200


@pytest.mark.parametrize(("bidders", "goods"), [(928, 46), (50_000, 5)])
def test_a_sale_that_opens_stays_open_with_more_supply_or_epsilon(bidders, goods):
    by_supply = [calibrate(bidders, [supply] * goods).allocates for supply in range(0, 90, 3)]
    by_epsilon = [calibrate(bidders, [20] * goods, epsilon=1.2**i).allocates for i in range(20)]
    for opens in (by_supply, by_epsilon):
        assert opens == sorted(opens)
        assert set(opens) == {False, True}


def test_bundles_are_refused():
    with pytest.raises(InputError, match="palloc"):
        Posted().calibrate(PublicFacts(5, ("a", "b"), (1, 1), bundle_size=2), Parameters())
