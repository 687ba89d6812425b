from itertools import combinations, product

import numpy as np
import pytest

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.assignment import assignment
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.matroid import graphic, laminar
from privmatch.mechanism.markets.bundles.ranked import (
    additive,
    best_of,
    symmetric_concave,
    unit_demand,
)
from privmatch.mechanism.markets.bundles.substitutes import find_violation
from privmatch.mechanism.markets.bundles.value_table import all_bundles, value_table
from privmatch.mechanism.markets.market import Market
from tests.valuations import KINDS, Asked

WEIGHTS = [0.125, 0.25, 0.375]


@pytest.mark.parametrize(
    ("valuation", "bundle", "value"),
    [
        (unit_demand(WEIGHTS), (0, 1), 0.25),
        (additive(WEIGHTS), (0, 0, 2), 0.625),
        (best_of(WEIGHTS, 2), (0, 1, 2, 2), 0.3125),
        (symmetric_concave([0.5, 0.75], 3, among=[0, 1]), (0, 1, 2), 0.75),
        (assignment([[0.5, 0.375, 0], [0.25, 0, 0]]), (0, 1), 0.625),
        (laminar(WEIGHTS, [([1, 2], 1)]), (0, 1, 2), 0.5),
        (graphic(WEIGHTS, ["ab", "bc", "ca"]), (0, 1, 2), 0.625),
    ],
)
def test_values(valuation, bundle, value):
    assert valuation.value(bundle) == value
    assert valuation.value(()) == 0


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_gross_substitutes_and_greedy_demand_is_best(kind):
    rng = np.random.default_rng(0)
    for copies in (1, 2) * 10:
        valuation, prices = KINDS[kind](rng, 4), rng.integers(0, 8, 4) / 32
        assert find_violation(valuation, 4, bundle_size=3, copies=copies) is None
        market = BundleMarket.of([valuation], 1, goods=4, bundle_size=3, copies=copies)
        best = max(
            valuation.value(bundle) - prices[list(bundle)].sum()
            for bundle in all_bundles(market.public, 100)
        )
        (demanded,) = market.row_demands(prices)
        bundle = tuple(sorted(demanded[demanded >= 0]))
        assert valuation.value(bundle) - prices[list(bundle)].sum() == best
        assert market.best_utilities(prices).tolist() == [best]


def test_demand_does_not_enumerate_bundles():
    class Counting(Asked):
        def __init__(self):
            self.queries = 0

        def value(self, bundle):
            self.queries += 1
            return len(bundle) / 10

    valuation = Counting()
    market = BundleMarket.of([valuation], 1, goods=60, bundle_size=10)
    valuation.queries = 0
    assert (market.row_demands(np.zeros(60)) >= 0).sum() == 10
    assert valuation.queries <= 10 * 61


def test_complements_get_a_witness():
    shoes = value_table({(0,): 0, (1,): 0.25, (0, 1): 1})
    violation = find_violation(shoes, ["left", "right"])
    assert (violation.pair, violation.third, violation.excess) == (("left", "right"), None, 0.75)


def test_submodular_is_not_enough():
    bundles = [each for size in (1, 2, 3) for each in combinations(range(3), size)]
    budgeted = value_table({b: min(sum([0.25, 0.25, 0.5][j] for j in b), 0.5) for b in bundles})
    assert find_violation(budgeted, 3).third == "3"


def test_the_checker_agrees_with_the_definition_on_prices():
    """Raising one price never drops another good from every demanded bundle."""
    bundles = [each for size in range(4) for each in combinations(range(3), size)]
    holds = np.array([[good in bundle for good in range(3)] for bundle in bundles])
    grid = np.array(list(product(np.arange(-3, 8.5, 0.5), repeat=3)))

    def by_definition(values):
        def demand(prices):
            utility = values - prices @ holds.T
            return utility == utility.max(axis=1, keepdims=True)

        before = demand(grid)
        for raised in range(3):
            kept = holds & (np.arange(3) != raised)
            covers = (kept[:, None] <= holds).all(axis=2)
            if (before & ~(demand(grid + 0.5 * np.eye(3)[raised]) @ covers.T)).any():
                return False
        return True

    rng, seen = np.random.default_rng(0), set()
    for _ in range(60):
        values = np.array([0, *(len(b) * (7 - len(b)) // 2 - rng.integers(2) for b in bundles[1:])])
        table = value_table(dict(zip(bundles, values / 8, strict=True)))
        seen.add(by_definition(values))
        assert (find_violation(table, 3) is None) == by_definition(values)
    assert seen == {True, False}


def test_a_table_with_a_bundle_size_is_a_market_of_best_of_valuations():
    rng = np.random.default_rng(0)
    values, prices = rng.random((20, 5)), rng.random(5) / 4
    table = Market.of(values, 3, bundle_size=3)
    market = BundleMarket.of([best_of(row, 3) for row in values], 3, goods=5, bundle_size=3)
    allocation = rng.integers(-1, 5, (20, 3))
    assert table.values_of(allocation) == pytest.approx(market.values_of(allocation))
    assert table.best_utilities(prices) == pytest.approx(market.best_utilities(prices))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: unit_demand([0.5, float("nan")]), r"values\[1\]"),
        (lambda: symmetric_concave([0.2, 0.9], 2), r"totals\[1\]"),
        (lambda: laminar(WEIGHTS, [([0, 1], 1), ([1, 2], 1)]), "disjoint or nested"),
        (lambda: BundleMarket.of([additive([1, 1])], 1, goods=2, bundle_size=2), "rescale"),
        (lambda: BundleMarket.of([additive([1])], 1, goods=2, bundle_size=1), "1 values for 2"),
        (lambda: BundleMarket.of([object()], 1, goods=2, bundle_size=1), r"value\(bundle\)"),
        (lambda: find_violation(additive([0] * 40), 40), "fewer goods"),
    ],
)
def test_bad_valuations_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
