"""The graph search against SciPy and against PuLP, and the certificate that judges it."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse import csr_array

from privmatch.lp.matching import optimum as module
from privmatch.lp.matching.certificate import CertificateError, certify_allocation
from privmatch.lp.matching.grid import grid_step
from privmatch.mechanism.markets.market import Market
from tests.lp.matching.test_optimum import SHAPES, by_assignment, exactly, markets, tastes


def kept_sparse(market):
    return Market(
        csr_array(market.rows), market.row_of, market.supply, market.goods, None, market.bundle_size
    )


@settings(max_examples=200)
@given(markets(rows=8, goods=6, count=4, bundle_size=3))
def test_agrees_with_the_programs(market):
    expected = module._by_programs(market).value
    for form in (market, kept_sparse(market)):
        best = module._by_paths(form)
        assert best.value == exactly(expected)
        bidders, slots = np.nonzero(best.allocation >= 0)
        assert market.rows[market.row_of[bidders], best.allocation[bidders, slots]].all()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("bidders", "goods", "supply"), [(600, 40, 10), (200, 200, 1), (90, 50, 2)]
)
def test_awkward_values_agree_with_the_assignment_solver(shape, bidders, goods, supply):
    market = Market.of(SHAPES[shape](tastes(bidders, goods)), supply)
    assert module._by_paths(market).value == exactly(by_assignment(market))


@pytest.mark.parametrize("scale", [1e-40, 1e-310])
def test_a_good_out_of_stock_does_not_set_the_scale(scale):
    values = tastes(6, 3) * scale
    values[0, 0] = 1
    market = Market.of(values, [0, 1, 2])
    assert module._by_paths(market).value == exactly(by_assignment(market))


def test_many_goods_need_no_program(best_welfare, monkeypatch):
    monkeypatch.setattr("privmatch.lp.matching.restricted.solve", None)
    market = Market.of(tastes(400, 400), 1)
    assert best_welfare(market) == exactly(by_assignment(market))


def test_a_wrong_candidate_is_not_trusted(best_welfare, monkeypatch):
    def in_order(market):
        return np.arange(400)[:, None], np.zeros(400)

    monkeypatch.setattr("privmatch.lp.matching.many_goods.search.candidate", in_order)
    market = Market.of(tastes(400, 400), 1)
    assert best_welfare(market) == exactly(by_assignment(market))


@pytest.mark.parametrize("form", [lambda market: market, kept_sparse])
@pytest.mark.parametrize(
    ("allocation", "prices", "fault"),
    [
        ([[0, 1], [-1, -1]], [0.25, 0.125], None),
        ([[0, 1], [-1, -1]], [0, 0], "duality gap"),
        ([[0, -1], [1, -1]], [0.25, 0.125], "duality gap"),
        ([[0, 1], [0, 1]], [0, 0], "over its supply"),
        ([[0, 0], [-1, -1]], [0.25, 0.125], "more than once"),
        ([[0, 2], [-1, -1]], [0.25, 0.125], "a row of goods"),
        ([[0], [1]], [0.25, 0.125], "a row of goods"),
        ([[0, 1], [-1, -1]], [0.25, -0.125], "prices are not"),
    ],
)
def test_the_certificate_of_an_allocation(form, allocation, prices, fault):
    given = (
        form(Market.of([[1, 0.5], [0.5, 0.25]], 1, bundle_size=2)),
        np.array(allocation),
        np.array(prices, float),
    )
    if fault is None:
        assert certify_allocation(*given).value == 0.75
    else:
        with pytest.raises(CertificateError, match=fault):
            certify_allocation(*given)


@pytest.mark.parametrize(
    ("values", "step"),
    [([0, 0.25, 1], 0.25), ([1, 0.7, 0.2], 0.1), ([1, 2**-0.5], 0), ([1, 1e-20], 0)],
)
def test_the_grid_step(values, step):
    assert grid_step(np.array(values)) == pytest.approx(step)
