"""The least α against one whole LP in SciPy, and improvements against the certified optimum."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from privmatch import Market, optimum
from privmatch.lp.matching.certificate import CertificateError
from privmatch.lp.supporting import prices
from privmatch.lp.supporting.nearest import nearest_equilibrium
from privmatch.mechanism.markets.market import loads
from tests.valuations import random_market


def feasible_at_random(market, rng):
    public, left = market.public, np.array(market.public.supply)
    held = np.full((public.bidders, public.bundle_size), -1)
    for bidder, slot in product(range(public.bidders), range(public.bundle_size)):
        good = rng.integers(len(left))
        if left[good] and (held[bidder] == good).sum() < public.copies and rng.random() < 0.85:
            held[bidder, slot], left[good] = good, left[good] - 1
    return -np.sort(-held, axis=1)


def table(rng, bundle_size=1):
    goods = int(rng.integers(bundle_size, 6))
    values = rng.random((rng.integers(1, 12), goods)).round(rng.integers(0, 3))
    return Market.of(values, rng.integers(0, 4, goods), bundle_size=bundle_size)


def least_alpha_directly(market, held):
    """A constraint for every bidder and every other choice, with none as the last good."""
    goods = len(market.goods)
    values, eye = np.pad(market.rows[market.row_of], ((0, 0), (0, 1))), np.eye(goods + 1)
    cells = list(product(range(market.bidders), range(goods + 1)))
    rows = [[*(eye[held[i, 0]] - eye[j]), -1] for i, j in cells]
    room = [values[i, held[i, 0]] - values[i, j] for i, j in cells]
    bounds = [(0, None if full else 0) for full in loads(held, goods) >= market.supply]
    return linprog([0] * (goods + 1) + [1], rows, room, bounds=[*bounds, (0, 0), (0, None)]).fun


@pytest.fixture(params=["programs", "paths", "paths on bids"])
def method(request, monkeypatch):
    if request.param != "programs":
        monkeypatch.setattr(prices, "MANY_GOODS", 0)
    if request.param == "paths on bids":
        whole = Market.of

        def on_bids(*arguments, **options):
            market = whole(*arguments, **options)
            return replace(market, rows=csr_array(market.rows))

        monkeypatch.setattr(Market, "of", on_bids)


def nearest(market, held, most=1000):
    return nearest_equilibrium(market, held, np.zeros(len(market.public.goods)), most)


@pytest.mark.parametrize("seed", range(60))
def test_alpha_is_the_least_that_any_prices_allow(method, seed):
    market = table(rng := np.random.default_rng(seed))
    held = feasible_at_random(market, rng)
    found = nearest(market, held, most=0)
    assert found.alpha == pytest.approx(least_alpha_directly(market, held), abs=1e-8)
    utility = market.values_of(held) - np.append(found.prices, 0)[held[:, 0]]
    assert (market.best_utilities(found.prices) - utility).max() == pytest.approx(found.alpha)
    assert not found.prices[loads(held, len(market.goods)) < market.supply].any()


MARKETS = {
    "one good": table,
    "bundles": lambda rng: table(rng, bundle_size=2),
    "valuations": lambda rng: random_market(rng, 5, rng.integers(0, 4, 3)),
}


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("kind", MARKETS)
def test_the_improvements_lead_to_the_optimum_where_alpha_is_0(method, kind, seed):
    market = MARKETS[kind](rng := np.random.default_rng(seed))
    held, best = feasible_at_random(market, rng), optimum(market)
    found, welfare = nearest(market, held), market.values_of(held).sum()
    assert (found.alpha == 0) == (welfare == pytest.approx(best.value))
    for moves in found.improvements:
        for move in moves:
            assert kind == "valuations" or move.target < 0 or market.row(move.bidder)[move.target]
            held[move.bidder, list(held[move.bidder]).index(move.source)] = move.target
        held, welfare = -np.sort(-held, axis=1), welfare + sum(move.gain for move in moves)
        assert market.values_of(held).sum() == pytest.approx(welfare)
        assert (loads(held, len(market.public.goods)) <= market.public.supply).all()
    assert welfare == pytest.approx(best.value)
    assert nearest(market, held).alpha == 0


def test_tiny_values_are_not_rounded_away(method):
    market = Market.of(np.eye(2) * 1e-14, 1)
    assert nearest(market, np.array([[1], [0]])).alpha == pytest.approx(1e-14, abs=0)


def test_a_solver_that_overstates_alpha_is_caught(monkeypatch):
    solve = prices.solve

    def free_goods(program, **options):
        return replace(solve(program, **options), values=np.array([0, 0, 0, 1.0]))

    monkeypatch.setattr(prices, "solve", free_goods)
    with pytest.raises(CertificateError):
        nearest(Market.of([[1, 0], [0.5, 0.2]], 1), np.array([[0], [1]]))


def test_paths_that_overstate_alpha_are_caught(monkeypatch):
    monkeypatch.setattr(prices, "MANY_GOODS", 0)
    monkeypatch.setattr(
        "privmatch.lp.supporting.longest_paths.least_prices", lambda *_: np.zeros(3)
    )
    with pytest.raises(CertificateError):
        nearest(Market.of([[1, 0], [0.5, 0.2]], 1), np.array([[0], [1]]))
