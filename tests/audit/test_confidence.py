import math

import numpy as np
import pytest
from scipy.stats import binom, multinomial

from privmatch.audit.confidence import (
    epsilon_lower_bound,
    epsilon_lower_bound_fixed,
    largest_epsilon,
    lower_bound,
    upper_bound,
)


@pytest.mark.parametrize(("hits", "runs"), [(1, 10), (7, 20), (999, 1000), (3, 10**8)])
def test_bounds_leave_the_error_rate_in_one_tail(hits, runs):
    assert binom.sf(hits - 1, runs, lower_bound(hits, runs, 0.01)) == pytest.approx(0.01)
    assert binom.cdf(hits, runs, upper_bound(hits, runs, 0.01)) == pytest.approx(0.01)


def test_no_evidence_gives_no_bound():
    assert (lower_bound(0, 0, 0.1), upper_bound(0, 0, 0.1)) == (0, 1)
    assert (lower_bound(0, 9, 0.1), upper_bound(9, 9, 0.1)) == (0, 1)
    assert epsilon_lower_bound(0, 0, 100, 0.1) == epsilon_lower_bound(0, 50, 100, 0.1) == 0


@pytest.mark.parametrize(("delta", "coin"), [(0, 0.5), (0, 0.2), (0.1, 0.4)])
def test_the_exact_chance_of_overstating_epsilon_is_within_the_error_rate(delta, coin):
    runs, likely, unlikely, error_rate = 40, 0.6, 0.25, 0.2
    true = math.log((likely - delta) / unlikely)
    chances = [coin * likely, (1 - coin) * unlikely]
    outcomes = [(a, b, runs - a - b) for a in range(runs + 1) for b in range(runs + 1 - a)]
    mass = multinomial.pmf(outcomes, runs, [*chances, 1 - sum(chances)])
    bounds = np.array(
        [
            epsilon_lower_bound(a, b, runs, error_rate, delta=delta, coin=coin)
            for a, b, _ in outcomes
        ]
    )
    assert error_rate / 20 < mass[bounds > true].sum() <= error_rate


def test_one_interval_beats_two_and_both_approach_the_ratio():
    one = epsilon_lower_bound(20_000, 10_000, 10**6, 0.1)
    two = epsilon_lower_bound_fixed(20_000, 500_000, 10_000, 500_000, 0.1)
    assert 0.66 < two < one < math.log(2)


def test_delta_excuses_an_event_of_that_probability():
    assert epsilon_lower_bound(5000, 0, 10**6, 0.1) > 7
    assert epsilon_lower_bound(5000, 0, 10**6, 0.1, delta=0.01) == 0


def test_the_largest_epsilon_has_a_closed_form():
    share = 0.001 ** (1 / 500)
    assert largest_epsilon(1000, 0.001) == pytest.approx(math.log(share / (1 - share)))
