import numpy as np
import pytest

from privmatch.lp.matching.certificate import CertificateError, certify
from privmatch.mechanism.markets.market import Market

# Two bidders share the first row. The best is one of them on each good, for 1.5.
MARKET = Market.of([[1, 0.5], [0.75, 0.25]], 1, counts=[2, 1])
BEST = [[1, 1], [0, 0]]
PRICES = [0.75, 0.25]


def check(market, amounts, prices):
    return certify(market, np.array(amounts), np.array(prices, dtype=float))


def test_an_optimum_with_its_prices_is_accepted():
    proof = check(MARKET, BEST, PRICES)
    assert (proof.value, proof.bound, proof.gap) == (1.5, 1.5, 0)


@pytest.mark.parametrize("prices", [[0, 0], [0.75, 0.5], [1.25, 0.75], [0.75 - 1e-10, 0.25]])
def test_wrong_prices_are_rejected(prices):
    with pytest.raises(CertificateError, match="duality gap"):
        check(MARKET, BEST, prices)


@pytest.mark.parametrize("prices", [[np.nan, 0.25], [np.inf, 0.25], [0.75]])
def test_malformed_prices_are_rejected(prices):
    with pytest.raises(CertificateError, match="prices are not"):
        check(MARKET, BEST, prices)


def test_a_negative_price_cannot_lower_the_bound():
    # With the price −0.25, the formula would "prove" that selling nothing is best.
    with pytest.raises(CertificateError, match="prices are not"):
        check(Market.of([[0.25]], 2), [[0]], [-0.25])


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_a_slightly_worse_allocation_is_rejected_at_any_scale(scale):
    market = Market.of(scale * np.array([[1], [1 - 1e-10]]), 1)
    assert check(market, [[1], [0]], [scale]).gap == 0
    with pytest.raises(CertificateError, match="duality gap"):
        check(market, [[0], [1]], [scale])


def test_the_price_of_a_good_out_of_stock_buys_no_tolerance():
    with pytest.raises(CertificateError, match="duality gap"):
        check(Market.of([[1, 1e-20]], [0, 1]), [[0, 0]], [1, 0])


@pytest.mark.parametrize(
    ("market", "amounts", "prices", "fault"),
    [
        # The welfare equals the bound, so the gap alone would let these through.
        (Market.of([[1, 0], [1, 1]], 1), [[1, 0], [1, 0]], [0, 0], "over its supply"),
        (Market.of([[1, 0], [0.5, 0]], 9), [[1, 1], [1, 0]], [0, 0], "more goods"),
        (Market.of([[1, 1]], 9, bundle_size=2), [[2, 0]], [0, 0], "more than once"),
        (Market.of([[1, 0]], 9), [[1, -1]], [0, 0], "less than"),
        (Market.of([[1, 1]], 9), [[0.5, 0.5]], [0, 0], "whole number"),
        (Market.of([[1, 1]], 9), [[1]], [0, 0], "each row and good"),
    ],
)
def test_infeasible_allocations_are_rejected(market, amounts, prices, fault):
    with pytest.raises(CertificateError, match=fault):
        check(market, amounts, prices)


def test_a_bundle_counts_the_best_surpluses_and_no_more():
    market = Market.of([[1, 0.5, 0.25]], 1, bundle_size=2)
    assert check(market, [[1, 1, 0]], [0, 0, 0]).bound == 0.75
    with pytest.raises(CertificateError, match="duality gap"):
        check(market, [[1, 0, 1]], [0, 0, 0])


def test_the_last_of_many_bidders_is_checked_too():
    market = Market.of(np.linspace(0.5, 1, 100_000)[:, None], 100_000)
    amounts = np.ones((100_000, 1), dtype=np.int8)
    assert check(market, amounts, [0]).value == pytest.approx(75_000)
    amounts[-1] = 0
    with pytest.raises(CertificateError, match="duality gap"):
        check(market, amounts, [0])
