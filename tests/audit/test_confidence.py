import math
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import binom, multinomial

from privmatch.audit.confidence import (
    epsilon_lower_bound,
    epsilon_lower_bound_fixed,
    lower_bound,
    upper_bound,
)


@pytest.mark.parametrize(("hits", "runs"), [(1, 10), (7, 20), (999, 1000), (3, 10**8)])
def test_bounds_leave_the_error_rate_in_one_tail(hits, runs):
    assert binom.sf(hits - 1, runs, lower_bound(hits, runs, 0.01)) == pytest.approx(0.01)
    assert binom.cdf(hits, runs, upper_bound(hits, runs, 0.01)) == pytest.approx(0.01)


def summed(hits, runs, chance):
    """P(at most `hits`), term by term from no hits, to 80 digits."""
    with localcontext(prec=80, Emin=MIN_EMIN, Emax=MAX_EMAX):
        chance = Decimal(chance)
        total = term = (1 - chance) ** runs
        for count in range(hits):
            term *= chance / (1 - chance) * (runs - count) / (count + 1)
            total += term
        return Fraction(total)


@pytest.mark.parametrize("runs", [1, 2, 17, 300, 2000, 10**5, 2 * 10**8, 10**10, 10**13])
@pytest.mark.parametrize("error_rate", [0.7, 0.05, 1e-3, 1e-7, 1e-25])
def test_every_bound_is_safe_and_tight(runs, error_rate):
    counts = {0, 1, 2, 9, 100, 150, 999, 1000, 1001, 2000, 20_000, min(runs, 2000) - 1}
    for hits in (count for count in counts if count <= runs):
        if hits:
            low = lower_bound(hits, runs, error_rate)
            assert 1 - summed(hits - 1, runs, low) <= error_rate
            assert 1 - summed(hits - 1, runs, low * (1 + 1e-5)) > error_rate
        if hits < runs:
            high = upper_bound(hits, runs, error_rate)
            assert high == 1 or summed(hits, runs, high) <= error_rate
            assert summed(hits, runs, high * (1 - 1e-5)) > error_rate


@pytest.mark.parametrize("misses", [0, 1, 999, 1000])
def test_bounds_near_certainty_mirror_those_near_zero(misses):
    runs = 2 * 10**8
    assert 1 - lower_bound(runs - misses, runs, 1e-3) == pytest.approx(
        upper_bound(misses, runs, 1e-3), rel=1e-5
    )
    assert 1 - upper_bound(runs - misses, runs, 1e-3) == pytest.approx(
        lower_bound(misses, runs, 1e-3), rel=1e-4
    )


@pytest.mark.parametrize("answer", [math.nan, -1.0, 0.0, 1e-9, 0.5, 1.0])
def test_a_wrong_quantile_is_mended(monkeypatch, answer):
    for quantile in ("betaincinv", "betainccinv"):
        monkeypatch.setattr(f"scipy.special.{quantile}", lambda *_: answer)
    assert lower_bound(1000, 2 * 10**8, 1e-3) * 2e8 == pytest.approx(905.121, abs=1e-3)
    assert upper_bound(0, 50, 1e-3) == pytest.approx(1 - 1e-3 ** (1 / 50))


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
    assert epsilon_lower_bound(500, 0, 1000, 0.001) == pytest.approx(math.log(share / (1 - share)))
