"""The probabilities of `posted`'s closing turns, on which its exact loss rests."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import binomtest

from privmatch.audit.builtin.lookup import family_of
from privmatch.audit.builtin.posted.closing import History
from privmatch.audit.builtin.posted.probes import at_the_limit
from privmatch.audit.privacy.exact.shipped.comparison import compare
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import Posted

EXCESS = np.array([-4, -3, -3, -1, 0])
HISTORIES = [*(History(EXCESS[: i + 1], True) for i in range(5)), History(EXCESS, False)]


@pytest.mark.parametrize("scales", [(0.01, 0.02), (2, 3), (150, 90)])
def test_the_chances_of_all_histories_sum_to_one(scales):
    assert sum(math.exp(each.log_chance(*scales)) for each in HISTORIES) == pytest.approx(1)


def test_the_chances_are_those_of_running_the_tests():
    runs, noise = 100_000, SeededNoise(0)
    closes = EXCESS + noise.draw("", 3, (runs, 5)) >= noise.draw("", 2, (runs, 1))
    counts = np.bincount(np.c_[closes, np.ones(runs)].argmax(axis=1))
    for count, history in zip(counts, HISTORIES, strict=True):
        assert binomtest(count, runs, math.exp(history.log_chance(2, 3))).pvalue > 1e-6


def test_noise_must_close_the_good_at_its_last_test_alone():
    history = History(np.array([-2, -1]), closed=True)
    assert history.follows_from(0, np.array([1, 1]))
    for queries in ([2, 1], [1, 0], [1]):
        assert not history.follows_from(0, np.array(queries))


def test_noise_too_wide_to_sum_gives_no_chance():
    assert HISTORIES[0].log_chance(1e6, 1e6) is None


def test_the_sampled_market_is_replayed_at_its_worst_transcript():
    """Otherwise the sampled bound could pass the witnessed loss in a sound build."""
    family = family_of(Posted())
    trial = family.trial(Parameters())
    views = np.array(list(product(range(1, 9), repeat=2)))
    worst = np.abs(trial.log_ratios(views, [])).max()
    assert float(compare(family, at_the_limit(trial.case)).loss) == pytest.approx(worst)
