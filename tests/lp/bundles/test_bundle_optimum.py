import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.lp.any_market import optimum
from privmatch.lp.bundles.certificate import certify
from privmatch.lp.matching.certificate import CertificateError
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import best_of, unit_demand
from privmatch.mechanism.markets.bundles.value_table import value_table
from privmatch.mechanism.markets.market import Market
from tests.valuations import brute_force_optimum, random_market


@settings(max_examples=120)
@given(
    bidders=st.integers(0, 6),
    supply=st.lists(st.integers(0, 3), min_size=1, max_size=4),
    seed=st.integers(0, 2**32),
)
def test_the_optimum_is_that_of_brute_force(bidders, supply, seed):
    market = random_market(np.random.default_rng(seed), bidders, supply)
    best = optimum(market)
    assert best.value == pytest.approx(brute_force_optimum(market))
    assert market.values_of(best.allocation).sum() == pytest.approx(best.value)


@pytest.mark.parametrize("size", [2, 3])
def test_tables_and_valuations_give_the_same_optimum(size):
    values = np.random.default_rng(size).random((300, 6))
    market = BundleMarket.of([best_of(row, size) for row in values], 70, goods=6, bundle_size=size)
    expected = optimum(Market.of(values, 70, bundle_size=size)).value
    assert optimum(market).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("allocation", "price", "fault"),
    [([[0], [0]], 0.5, "over its supply"), ([[-1], [0]], 0.5, "gap"), ([[0], [-1]], 0.25, "gap")],
)
def test_a_wrong_certificate_is_refused(allocation, price, fault):
    market = BundleMarket.of([unit_demand([1]), unit_demand([0.5])], 1, goods=1, bundle_size=1)
    assert certify(market, np.array([[0], [-1]]), np.array([0.5])).value == 1
    with pytest.raises(CertificateError, match=fault):
        certify(market, np.array(allocation), np.array([price]))


def test_complements_without_an_equilibrium_are_named():
    both = value_table({(0,): 0, (1,): 0, (0, 1): 0.75})
    market = BundleMarket.of([both, unit_demand([0.5, 0.5])], 1, goods=2, bundle_size=2)
    with pytest.raises(InputError, match=r"bidder '1'.*complements"):
        optimum(market)
