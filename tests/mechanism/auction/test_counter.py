import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from privmatch.audit.scripted_noise import noise_for_errors
from privmatch.mechanism.auction.counter import collect_rises, feed_bits, new_counters, tree_levels
from privmatch.mechanism.auction.counter_error import (
    paper_error_bound,
    sum_tail,
    tight_error_bound,
    times_by_set_bits,
)
from privmatch.mechanism.noise import SeededNoise


def count(bits, noise):
    """The released nodes, and the published count at each time."""
    counter = new_counters(1, tree_levels(len(bits)), len(bits))
    nodes = np.array(noise, dtype=np.int64).reshape(-1, 1)
    feed_bits(counter, 0, np.array(bits, dtype=np.int8), nodes)
    counts = np.zeros(len(bits), dtype=int)
    for time, _, value in collect_rises(counter):
        counts[time - 1 :] = value
    return nodes.ravel(), counts


def test_counts_are_exact_without_noise():
    nodes, counts = count([1] * 8, [0] * 8)
    assert nodes.tolist() == [1, 2, 1, 4, 1, 2, 1, 8]
    assert counts.tolist() == list(range(1, 9))


def test_the_published_count_is_the_running_maximum():
    errors = np.array([0, 3, -2, 0, 5, -1, 0])
    assert count([1] * 7, noise_for_errors(errors))[1].tolist() == [1, 5, 5, 5, 10, 10, 10]


@pytest.mark.parametrize("horizon", [1, 2, 3, 7, 8, 9, 33])
def test_levels_are_the_most_nodes_that_a_bit_enters(horizon):
    entered = [count(bits, [0] * horizon)[0].sum() for bits in np.eye(horizon)]
    assert max(entered) == tree_levels(horizon)


@pytest.mark.parametrize("horizon", [0, 1, 2, 7, 8, 100, 1023, 1024])
def test_times_are_counted_by_set_bits(horizon):
    expected = Counter(time.bit_count() for time in range(1, horizon + 1))
    assert +Counter(times_by_set_bits(horizon)) == expected


@pytest.mark.parametrize("scale", [0.2, 1.0, 7.5])
@pytest.mark.parametrize("draws", [1, 2, 9])
def test_the_tail_equals_a_direct_convolution(scale, draws):
    support = np.arange(-900, 901)
    law = one = stats.dlaplace.pmf(support, 1 / scale)
    for _ in range(draws - 1):
        law = np.convolve(law, one, mode="same")
    for error in (0, 1, 5, 60):
        assert sum_tail(draws, scale, error) == pytest.approx(
            law[support > error].sum(), rel=1e-9, abs=0
        )


def test_the_tight_bound_holds_at_gamma_and_a_smaller_one_does_not():
    scale, horizon, counters, gamma, runs = 4.0, 48, 3, 0.05, 3000
    bound = tight_error_bound(scale, horizon, counters, gamma)
    errors = np.zeros((horizon + 1, runs, counters), dtype=int)
    noise = SeededNoise(1).draw("bids", scale, errors.shape)
    for time in range(1, horizon + 1):
        errors[time] = errors[time & (time - 1)] + noise[time]
    worst = np.abs(errors).max(axis=(0, 2))
    too_many = stats.binom.isf(1e-6, runs, gamma)
    assert (worst > bound).sum() <= too_many < (worst > 0.7 * bound).sum()


@pytest.mark.parametrize("scale", [1e-9, 0.3, 5.0, 1e4, 1e17])
@pytest.mark.parametrize("horizon", [1, 2, 1000, 10**12])
def test_the_papers_bound_is_never_below_the_tight_one(scale, horizon):
    for goods, gamma in [(1, 0.5), (10, 0.01)]:
        tight = tight_error_bound(scale, horizon, goods + 1, gamma)
        assert paper_error_bound(scale, horizon, goods, gamma) >= tight


def test_the_papers_bound_follows_its_formula():
    epsilon, levels = 0.5, 11
    expected = 2 * math.sqrt(2) / epsilon * levels**2.5 * math.log(4 * 10 / 0.05)
    assert paper_error_bound(levels / epsilon, 1024, 10, 0.05) == math.ceil(expected)
