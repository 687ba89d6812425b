import math
from fractions import Fraction

import pytest

from privmatch.audit.binomial import chance_of_at_least, chance_of_at_most


@pytest.mark.parametrize("runs", [0, 1, 7, 99, 100, 250])
@pytest.mark.parametrize("chance", [0, 2**-40, 1 / 64, 0.375, 0.5, 1 - 2**-30, 1])
def test_both_tails_match_exact_fractions(runs, chance):
    p = Fraction(chance)
    terms = [math.comb(runs, k) * p**k * (1 - p) ** (runs - k) for k in range(runs + 1)]
    below = Fraction(0)
    for hits, term in enumerate([0, *terms, 0], start=-1):
        exact = (float(1 - below), float(below + term))
        found = (chance_of_at_least(hits, runs, chance), chance_of_at_most(hits, runs, chance))
        assert found == pytest.approx(exact, rel=1e-11, abs=1e-300)
        below += term


@pytest.mark.parametrize("half", [10**4, 10**7, 5 * 10**9])
def test_an_odd_number_of_fair_coins_splits_evenly(half):
    assert chance_of_at_most(half, 2 * half + 1, 0.5) == pytest.approx(0.5, rel=1e-10)
    assert chance_of_at_least(half + 1, 2 * half + 1, 0.5) == pytest.approx(0.5, rel=1e-10)
