"""The proven bound, against counts made the slow way."""

from itertools import product

import numpy as np
import pytest

from privmatch.audit.builtin.auction.nodes import covering, node_sums
from privmatch.audit.builtin.auction.proven import (
    REPORTS_BIDS,
    REPORTS_FIRST,
    AllowedMoves,
    Move,
    most_change,
)


def nodes_of(bits):
    return np.array([bits[t - (t & -t) : t].sum(axis=0) for t in range(1, len(bits) + 1)])


@pytest.mark.parametrize("horizon", [1, 2, 7, 8, 21])
def test_node_sums_are_the_trees(horizon):
    rng = np.random.default_rng(horizon)
    times = np.unique(rng.integers(1, horizon + 1, 4))
    bits, dense = rng.integers(2, size=(len(times), 2)), np.zeros((horizon, 2), dtype=int)
    dense[times - 1] = bits
    rows, values = node_sums(times, bits, horizon)
    found = np.zeros_like(dense)
    found[rows] = values
    assert np.array_equal(found, nodes_of(dense))


def test_the_first_turn_enters_a_node_on_every_level():
    assert covering(np.array([1]), 8).ravel().tolist() == [1, 2, 4, 8]


UNRESTRICTED = AllowedMoves(tuple(Move(*bits, True) for bits in product((False, True), repeat=2)))
ALLOWED = {
    REPORTS_FIRST: lambda bids, bits: not ((bids[1:] > 0) & (bits[:-1] == 0)).any(),
    REPORTS_BIDS: lambda bids, bits: ((bids > 0) == bits).all(),
    UNRESTRICTED: lambda bids, bits: True,
}


@pytest.mark.parametrize("conduct", ALLOWED)
@pytest.mark.parametrize(("bidders", "rounds"), [(1, 3), (2, 1), (3, 2), (4, 3), (5, 3)])
def test_the_bound_is_the_worst_of_all_pairs_of_histories(conduct, bidders, rounds):
    histories = [np.array(each).T for each in product(product(range(3), range(2)), repeat=rounds)]
    worst = 0
    for position in range(bidders):
        trees = []
        for bids, bits in (each for each in histories if ALLOWED[conduct](*each)):
            streams = np.zeros((bidders * rounds, 3), dtype=int)
            streams[position::bidders] = np.c_[bids == 1, bids == 2, bits]
            trees.append(nodes_of(streams).ravel())
        trees = np.array(trees)
        worst = max(worst, np.abs(trees[:, None] - trees).sum(axis=2).max())
    assert most_change(conduct, bidders, rounds) == worst


@pytest.mark.parametrize("rounds", [1, 4, 300])
@pytest.mark.parametrize(("conduct", "bits"), [(REPORTS_FIRST, (2, 1)), (REPORTS_BIDS, (2, 0))])
def test_a_large_market_gets_sensitivity_times_levels(conduct, bits, rounds):
    levels = (10**6 * rounds).bit_length()
    assert most_change(conduct, 10**6, rounds) == (bits[0] * rounds + bits[1]) * levels
