import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.generators import SEATS_PER_BIDDER, generate_market
from privmatch.mechanism.markets.market import Market

shapes = st.tuples(st.integers(0, 12), st.integers(1, 4))


@given(arrays(float, shapes, elements=st.sampled_from([-0.0, 0.0, 0.5, 1.0])))
def test_identical_rows_are_stored_once_and_nothing_is_lost(values):
    market = Market.of(values, 1)
    assert np.array_equal(market.rows[market.row_of], values)
    assert len(market.rows) == len({tuple(row) for row in values})


def test_the_market_keeps_its_own_copy_of_the_values():
    values = np.array([[0.25, 0.5]])
    market = Market.of(values, 1)
    values[0, 0] = 1
    assert market.rows.tolist() == [[0.25, 0.5]]


def test_a_bundle_is_worth_its_best_distinct_goods():
    market = Market.of([[0.9, 0.6, 0.3]], 5, counts=4, bundle_size=2)
    allocation = np.array([[0, 1, 2], [1, 1, -1], [2, -1, 0], [-1, -1, -1]])
    assert market.values_of(allocation) == pytest.approx([0.75, 0.3, 0.6, 0])
    assert market.best_utilities(np.array([0.5, 0.1, 0.0])) == pytest.approx([0.35] * 4)


def test_a_neighbour_differs_in_one_bidder_and_in_nothing_public():
    market = Market.of([[1, 0]], [2, 3], counts=3)
    neighbour = market.with_bidder(1, [0, 1])
    assert neighbour.rows[neighbour.row_of].tolist() == [[1, 0], [0, 1], [1, 0]]
    assert market.rows[market.row_of].tolist() == [[1, 0]] * 3
    assert neighbour.public == market.public
    assert neighbour.alone(1).rows.tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"values": [[0, np.nan]]}, "row 1, column 2"),
        ({"values": [[0, 1], [2, 0]]}, "row 2, column 1"),
        ({"values": [[0, 1], [0]]}, "equal length"),
        ({"values": [0, 1]}, "shape"),
        ({"supply": [1, -1]}, "supply, entry 2"),
        ({"supply": 1.5}, "whole number"),
        ({"supply": [1, 2, 3]}, "list of 2"),
        ({"counts": 10**12}, "limit"),
        ({"goods": ["a", "a"]}, "distinct"),
        ({"bidder_names": ["a", "b"]}, "2 names for 1"),
        ({"bundle_size": 3}, "--bundle-size"),
    ],
)
def test_bad_markets_are_refused_by_place(arguments, named):
    with pytest.raises(InputError, match=named):
        Market.of(**{"values": [[0, 1]], "supply": 1} | arguments)


@pytest.mark.parametrize("kind", SEATS_PER_BIDDER)
def test_generators_are_seeded_and_give_the_stated_seats(kind):
    market, again, other = (generate_market(kind, 200, 4, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(market.rows, again.rows)
    assert not np.array_equal(market.rows, other.rows)
    assert market.supply.sum() == SEATS_PER_BIDDER[kind] * market.bidders
    assert len(market.rows) == (1 if kind == "identical" else 200)
