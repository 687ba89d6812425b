"""Audit an OpenDP pipeline against the ε that OpenDP itself states.

Run it with `pytest examples/opendp_count.py`. OpenDP draws from the operating system and takes no
seed, so the counts differ a little between audits.
"""

import opendp.prelude as dp
import pytest

from privmatch import assert_private

dp.enable_features("contrib")

CITIES = ["Accra", "Lima", "Oslo"]
labels = dp.vector_domain(dp.atom_domain(T=str)), dp.symmetric_distance()
histogram = labels >> dp.t.then_count_by_categories(CITIES) >> dp.m.then_laplace(scale=1.0)
CLAIM = {"epsilon": histogram.map(1), "columns": {"city": CITIES}}


def count_by_city(data, rng):
    return dict(zip([*CITIES, "other"], histogram(data["city"].tolist()), strict=True))


def test_opendp_keeps_its_claim():
    assert_private(count_by_city, search="add-remove", runs=10_000, **CLAIM)


def test_the_wrong_relation_is_caught():
    # To replace a record is to remove one and add one, so the true ε is `histogram.map(2)`.
    with pytest.raises(AssertionError, match="leaks"):
        assert_private(count_by_city, search="replace", stop_early=True, **CLAIM)
