from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from privmatch.mechanism.noise import SecureNoise, SeededNoise, scale_for

ERROR_RATE = 1e-9  # OpenDP's sampler takes no seed, so its test must all but never fail by chance.


def fit(draws, scale):
    """The chi-squared p-value of `draws` under the discrete Laplace law."""
    law = stats.dlaplace(1 / scale)
    edges = np.unique(np.append(law.ppf(np.linspace(0.02, 0.98, 25)), [-1, 0]))
    expected = np.diff([0, *law.cdf(edges), 1]) * draws.size
    found = np.bincount(np.searchsorted(edges, draws.ravel()), minlength=len(expected))
    return stats.chisquare(found, expected).pvalue


@pytest.mark.parametrize("scale", [0.4, 3.0, 500.0])
@pytest.mark.parametrize(("source", "rows"), [(SeededNoise(0), 500_000), (SecureNoise(), 6000)])
def test_noise_has_the_stated_law_and_not_one_30_percent_off(source, rows, scale):
    draws = source.draw("any", scale, (rows, 2))
    assert (draws.shape, draws.dtype, draws.flags.writeable) == ((rows, 2), np.int64, True)
    assert fit(draws, scale) > ERROR_RATE
    assert max(fit(draws, scale * 0.7), fit(draws, scale * 1.3)) < ERROR_RATE


def test_only_seeded_noise_repeats():
    def twice(make):
        return [make().draw("any", 50.0, (40,)).tolist() for _ in range(2)]

    first, second = twice(lambda: SeededNoise(3))
    assert first == second
    first, second = twice(SecureNoise)
    assert first != second


@given(st.integers(1, 10**9), st.floats(1e-6, 1e12))
def test_scales_round_up_by_the_least_step(sensitivity, epsilon):
    scale = scale_for(sensitivity, epsilon)
    assert np.nextafter(scale, 0).item() < sensitivity / Fraction(epsilon) <= scale
