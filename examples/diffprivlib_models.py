"""Audit diffprivlib's mean, which keeps its claim, and its linear regression, which does not.

Install it with `pip install '.[examples]'`, and run `pytest examples/diffprivlib_models.py`.
"""

import numpy as np
import pytest

from privmatch import assert_private

diffprivlib = pytest.importorskip("diffprivlib")

COLUMNS = {"dose": {"min": 0, "max": 1}, "response": {"min": 0, "max": 1}}


def seeded(rng):
    """diffprivlib refuses a `Generator`, but takes a `RandomState` on the same random bits.

    Its default accountant remembers every call, and would slow down, so each call gets a new one.
    """
    random_state = np.random.RandomState(rng.bit_generator)
    return {"random_state": random_state, "accountant": diffprivlib.BudgetAccountant()}


def mean_age(data, rng):
    return diffprivlib.tools.mean(data, epsilon=1, bounds=(0, 100), **seeded(rng))


def regression(data, rng):
    model = diffprivlib.models.LinearRegression(
        epsilon=1, bounds_X=(0, 1), bounds_y=(0, 1), **seeded(rng)
    )
    model.fit(data[["dose"]].to_numpy(), data["response"].to_numpy())
    return {"slope": model.coef_, "intercept": model.intercept_}


def test_the_mean_keeps_its_claim():
    assert_private(mean_age, epsilon=1, search="replace", bounds=(0, 100), runs=10_000)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Its optimiser overflows on some inputs.
def test_the_regression_leaks():
    # Version 0.6.6 takes the sensitivity of Σx² from the lower bound alone, so 0 means no noise.
    with pytest.raises(AssertionError, match="leaks"):
        assert_private(regression, epsilon=1, search="replace", columns=COLUMNS, stop_early=True)
