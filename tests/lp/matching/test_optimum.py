import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linear_sum_assignment

from privmatch.lp.matching import cooling, margin
from privmatch.lp.matching.certificate import CertificateError
from privmatch.lp.matching.optimum import optimum
from privmatch.lp.solver import solve
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import NO_GOOD, Market

VALUES = st.sampled_from([0, 0.25, 0.5, 1]) | st.floats(0, 1)


@st.composite
def markets(draw, rows, goods, count, bundle_size=1):
    shape = draw(st.integers(1, rows)), draw(st.integers(1, goods))
    return Market.of(
        draw(arrays(float, shape, elements=VALUES, fill=st.nothing())),
        draw(arrays(int, shape[1], elements=st.integers(0, 5))),
        counts=draw(arrays(int, shape[0], elements=st.sampled_from([1, count, 0]))),
        bundle_size=draw(st.integers(1, min(bundle_size, shape[1]))),
    )


def by_assignment(market):
    seats = np.repeat(market.rows[market.row_of], np.minimum(market.supply, market.bidders), axis=1)
    return seats[linear_sum_assignment(seats, maximize=True)].sum()


def by_brute_force(market):
    """Try every bundle for every bidder, keeping the best welfare for each stock that is left."""
    bundles = np.array(list(itertools.product([0, 1], repeat=len(market.goods))))
    best = {tuple(market.supply): 0.0}
    for values in market.rows[market.row_of] / market.bundle_size:
        before, best = best, {}
        for stock, bundle in itertools.product(before, bundles):
            left = tuple(stock - bundle)
            if min(left) >= 0 and bundle.sum() <= market.bundle_size:
                best[left] = max(best.get(left, 0), before[stock] + values @ bundle)
    return max(best.values())


def exactly(value):
    return pytest.approx(value, rel=1e-11, abs=1e-310)


@settings(max_examples=150)
@given(markets(rows=8, goods=6, count=4))
def test_agrees_with_the_assignment_solver(best_welfare, market):
    assert best_welfare(market) == exactly(by_assignment(market))


@settings(max_examples=100)
@given(markets(rows=4, goods=4, count=2, bundle_size=3))
def test_bundles_agree_with_brute_force(best_welfare, market):
    assert best_welfare(market) == exactly(by_brute_force(market))


def tastes(bidders, goods):
    rng = np.random.default_rng(1)
    return (rng.random(goods) + rng.random((bidders, goods))) / 2


def ranks(values):
    return (values.argsort().argsort() + 1) / values.shape[1]


def every_other_ranked(values):
    values[::2] = ranks(values[::2])
    return values


def with_outlier(values):
    values = values * 1e-15
    values[0, 0] = 1
    return values


SHAPES = {
    "cardinal": lambda values: values,
    "rankings": ranks,
    "reciprocal ranks": lambda values: 1 / (values.shape[1] * ranks(values)).round(),
    "approvals": lambda values: values > 0.6,
    "ratings": lambda values: np.rint(4 * values) / 4,
    "identical": lambda values: np.broadcast_to(values[0], values.shape),
    "nearly identical": lambda values: 0.9 * values[0] + 1e-9 * values,
    "indifferent": lambda values: np.broadcast_to(values[:, :1], values.shape),
    "one order": lambda values: np.outer(values[:, 0], values[0]),
    "half ranked": every_other_ranked,
    "skewed": lambda values: values**200,
    "tiny": lambda values: values * 1e-300,
    "tiny but one": with_outlier,
}


@pytest.fixture
def programs(monkeypatch):
    """The number of variables in each program that is given to PuLP."""
    sizes = []

    def recording(program, **options):
        sizes.append(len(program.objective))
        return solve(program, **options)

    monkeypatch.setattr("privmatch.lp.matching.restricted.solve", recording)
    return sizes


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("bidders", "goods", "supply"), [(600, 12, 50), (40, 90, 1)])
def test_awkward_values_agree_with_the_assignment_solver(
    best_welfare, shape, bidders, goods, supply
):
    market = Market.of(SHAPES[shape](tastes(bidders, goods)), supply)
    assert best_welfare(market) == exactly(by_assignment(market))


@pytest.mark.parametrize("shape", SHAPES)
def test_large_markets_reach_the_solver_as_small_programs(best_welfare, programs, shape):
    market = Market.of(SHAPES[shape](tastes(40_000, 8)), [4000] * 5 + [0, 1, 9000])
    assert best_welfare(market) > 0
    assert 0 < sum(programs) < 8 * market.bidders / 10


@pytest.mark.parametrize(
    "market",
    [
        Market.of(tastes(200, 200), 1),
        Market.of(tastes(30, cooling.DENSE_GOODS + 100), 1),
        Market.of(tastes(161, 442) > 0.8, 1),
        Market.of(tastes(500, 6), [0, 1, 10**15, 70, 0, 501]),
        Market.of(tastes(3000, 1), 100),
    ],
)
def test_awkward_sizes_agree_with_the_assignment_solver(best_welfare, market):
    assert best_welfare(market) == exactly(by_assignment(market))


@pytest.mark.parametrize(
    "market",
    [
        Market.of(np.zeros((0, 3)), 2),
        Market.of(np.zeros((9, 3)), 2, bundle_size=2),
        Market.of(tastes(9, 3), 0),
    ],
)
def test_markets_with_nothing_to_gain(best_welfare, market):
    assert best_welfare(market) == 0
    assert np.all(optimum(market).allocation == NO_GOOD)


def test_a_hundred_thousand_bidders_with_bundles(best_welfare, programs):
    market = replace(generate_market("correlated", 100_000, 10, supply=20_000), bundle_size=3)
    assert best_welfare(market) > 0
    assert sum(programs) < market.bidders / 5


def test_millions_of_identical_bidders_take_the_whole_supply():
    market = generate_market("identical", 3 * 10**6, 5, supply=500_000)
    assert optimum(market).value == exactly(500_000 * market.rows.sum())


@pytest.mark.parametrize("bundle_size", [1, 3])
@pytest.mark.parametrize("shape", ["cardinal", "ratings"])
def test_the_margin_widens_until_poor_prices_are_mended(
    best_welfare, monkeypatch, programs, shape, bundle_size
):
    market = Market.of(SHAPES[shape](tastes(300, 6)), 40 * bundle_size, bundle_size=bundle_size)
    expected = best_welfare(market)
    programs.clear()
    monkeypatch.setattr(cooling, "NEWTON_STEPS", 0)
    monkeypatch.setattr(margin, "CELLS", 0)
    assert best_welfare(market) == exactly(expected)
    assert len(programs) > 1


@pytest.mark.parametrize(
    "lie",
    [
        lambda solution: replace(solution, duals=-solution.duals),
        lambda solution: replace(solution, values=0 * solution.values),
        lambda solution: replace(solution, values=2 * solution.values),
    ],
)
def test_a_solver_that_lies_yields_an_error_and_no_number(monkeypatch, lie):
    monkeypatch.setattr(
        "privmatch.lp.matching.restricted.solve", lambda *a, **k: lie(solve(*a, **k))
    )
    with pytest.raises(CertificateError, match="no optimum could be certified"):
        optimum(Market.of(tastes(12, 3), 2))
