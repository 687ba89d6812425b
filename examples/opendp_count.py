"""Audit OpenDP's discrete Laplace mechanism against the ε that OpenDP itself states.

Run it with `pytest examples/opendp_count.py`.
"""

import numpy as np
import opendp.prelude as dp
import pytest

from privmatch import assert_private

dp.enable_features("contrib")

laplace = dp.m.make_laplace(
    dp.vector_domain(dp.atom_domain(T=int)), dp.l1_distance(T=int), scale=1.0
)


def noisy_count(data, rng, size):
    # Each entry of a vector gets its own noise, so one call makes `size` runs. OpenDP draws from
    # the operating system and takes no seed, so the counts differ a little between audits.
    return np.array(laplace([int(data.sum())] * size))


def test_opendp_keeps_its_claim():
    assert_private(noisy_count, epsilon=laplace.map(1), search="one", shape=2, runs=50_000)


def test_a_wrong_sensitivity_is_caught():
    # When both entries may move, the count moves by 2, and `laplace.map(2)` is the true ε.
    with pytest.raises(AssertionError, match="leaks"):
        assert_private(noisy_count, epsilon=laplace.map(1), search="all", shape=2, runs=50_000)
