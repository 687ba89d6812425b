"""Noise as people write it: followed, caught if it is reused, or named if it is not followed."""

import copy
import random
import secrets

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax


def in_place(x, r, b):
    x += r.laplace(size=3) * b
    return x


def into_the_noise(x, r, b):
    noise = r.laplace(size=3)
    noise *= b
    noise += x
    return noise


def entry_by_entry(x, r, b):
    noise = r.laplace(0, b, 3)
    for at in range(3):
        x[at] += noise[at]
    return x


def running_total(x, r, b):
    totals = [0]
    for each in x:
        totals.append(totals[-1] + each + r.laplace(scale=b))
    return totals


def centred(x, r, b):
    mean = r.laplace(float(x.sum()), 2 * b)
    return mean, x - mean + r.laplace(0, 2 * b, 3)


def in_a_table(x, r, b):
    table = pd.DataFrame({"count": x})
    table += r.laplace(scale=b, size=table.shape)
    return table


def two_geometrics(b):
    return lambda r: r.geometric(1 - np.exp(-1 / b), 3)


def masked_maximum(x, r, b):
    return np.where([True, False, True], x + r.gumbel(size=3) * b, -np.inf).argmax()


def noisy(r, b, loc=0.0):
    return r.laplace(loc, b)


def mirrored(x, r, b):
    noise = r.laplace(0, b, (2, 2))
    return x[np.array([[0, 1], [1, 2]])] + (np.triu(noise) + np.triu(noise, 1).T)


FOLLOWED = {
    "added": lambda x, r, b: x + r.laplace(scale=b, size=3),
    "added to": lambda x, r, b: r.laplace(0, b) + float(x.sum()),
    "subtracted": lambda x, r, b: x.sum() - r.laplace() / (1 / b),
    "negated": lambda x, r, b: -r.laplace(size=(3, 1)).T.ravel() * b - x,
    "as loc": lambda x, r, b: r.laplace(x, b),
    "as a whole loc": lambda x, r, b: int(r.laplace(int(x.sum()), b)),
    "a scale for each": lambda x, r, b: np.add(x, r.laplace(scale=[b, 2 * b, 3 * b])),
    "zipped": lambda x, r, b: [a + n for a, n in zip(x, r.laplace(0.0, b, size=3), strict=True)],
    "single precision": lambda x, r, b: x.astype("f4") + (b * r.laplace(size=3)).astype("f4"),
    "in place": in_place,
    "into the noise": into_the_noise,
    "entry by entry": entry_by_entry,
    "a running total": running_total,
    "a noisy centre": centred,
    "a series": lambda x, r, b: pd.Series(x) + r.laplace(scale=b, size=3),
    "to a series": lambda x, r, b: r.laplace(scale=b, size=3) + pd.Series(x),
    "a table": in_a_table,
    "scipy": lambda x, r, b: x + stats.laplace.rvs(scale=b, size=3, random_state=r),
    "scipy's loc": lambda x, r, b: stats.laplace.rvs(x, b, random_state=r),
    "scipy's whole numbers": lambda x, r, b: x + stats.dlaplace.rvs(1 / b, size=3, random_state=r),
    "geometric in turn": lambda x, r, b: x + two_geometrics(b)(r) - two_geometrics(b)(r),
    "geometric from 0": lambda x, r, b: (
        x + ((two_geometrics(b)(r) - 1) - (two_geometrics(b)(r) - 1))
    ),
    "two exponentials": lambda x, r, b: x.sum() + (r.exponential(b) - r.exponential(b)),
    "shuffled": lambda x, r, b: r.permutation(x) + r.laplace(scale=b, size=3),
    "a child": lambda x, r, b: x.sum() + r.spawn(1)[0].laplace(scale=b),
    "the same value twice": lambda x, r, b: np.full(3, x.sum()) + r.laplace(scale=b),
    "gumbel": lambda x, r, b: np.argmax(x + r.gumbel(scale=b, size=3)),
    "gumbel's loc": lambda x, r, b: int(r.gumbel(x / b).argmax()),
    "gumbel, masked": masked_maximum,
    "exponential": lambda x, r, b: np.argmin(-x - r.exponential(b, (1, 3)), axis=1),
    "choice": lambda x, r, b: r.choice(["a", "b", "c"], p=softmax(x / b)),
    "a response": lambda x, r, b: r.choice([x[0] > 0, x[0] <= 0], p=softmax([1 / b, 0])),
    "one helper": lambda x, r, b: (noisy(r, 2 * b, x.sum()), x.sum() + noisy(r, 2 * b)),
    "mirrored": mirrored,
    "two choices": lambda x, r, b: r.choice(3, 2, p=softmax(x / b / 2)),
}


@pytest.mark.parametrize("way", FOLLOWED.values(), ids=FOLLOWED)
def test_a_tight_claim_passes_and_a_hundredth_less_noise_fails(exact, way):
    sound, short = (exact(lambda x, r, b=b: way(x, r, b)) for b in (1, 0.99))
    assert (sound.verdict, short.verdict) == ("pass", "fail")
    assert sound.measured["epsilon_witnessed"] == pytest.approx(1)
    assert short.measured["epsilon_witnessed"] == pytest.approx(1 / 0.99)


@pytest.mark.parametrize(
    "way",
    [
        lambda x, r: x + 2 * r.standard_normal(3),
        lambda x, r: r.normal(x, 2),
        lambda x, r: r.multivariate_normal(x, 4 * np.eye(3)),
        lambda x, r: x + r.normal(np.zeros(3), 2),
        lambda x, r: x + stats.norm(0, 2).rvs(3, random_state=r),
    ],
)
def test_normal_noise_adds_up_as_a_distance(exact, way):
    options = {"search": "all", "shape": 3}
    assert exact(way, mu=3**0.5 / 2, **options).verdict == "pass"
    assert exact(way, zcdp=3 / 8, **options).verdict == "pass"
    assert exact(way, mu=0.86, **options).verdict == "fail"
    assert exact(way, epsilon=1e6, **options).verdict == "fail"


def test_choices_without_replacement_are_charged_one_by_one(exact):
    found = exact(lambda x, r: r.choice(3, 2, replace=False, p=softmax(x / 100)), epsilon=0.015)
    assert found.verdict == "fail"
    assert 0.015 < found.measured["epsilon_witnessed"] <= 0.02


def twice(x, r):
    noise = r.laplace(scale=9)
    return x[1] + noise, x[0] + noise


def published_too(x, r):
    noise = r.laplace(scale=9, size=3)
    kept = np.asarray(noise).copy()
    return x + noise, kept


def zeroed(x, r):
    noise = r.laplace(scale=9, size=3)
    return x + noise * [1, 1, 0]


def raises_either_way(x, r):
    if (first := x[0] + r.laplace()) > 0:
        return first
    raise KeyError if x[0] + r.laplace(scale=0.01) > 0.5 else ValueError


def two_maxima(x, r):
    noise = r.gumbel(scale=9, size=3)
    return np.argmax(x + noise), np.argmax(x[::-1] + noise)


CAUGHT = {
    "broadcast": (lambda x, r: x + r.laplace(scale=9), "is added to 3 inputs"),
    "over a series": (lambda x, r: pd.Series(x) + r.laplace(scale=9), "is added to 3 inputs"),
    "whole numbers": (lambda x, r: x + r.geometric(0.1) - r.geometric(0.1), "added to 3 inputs"),
    "repeated": (lambda x, r: x + r.laplace(scale=9, size=1).repeat(3), "added to 3 inputs"),
    "twice": (twice, "is added to 2 inputs"),
    "published too": (published_too, "output[1]"),
    "zeroed": (zeroed, "has scale 0"),
    "one gumbel": (lambda x, r: np.argmax(x + r.gumbel(scale=9)), "serves several scores"),
    "gumbel for two rows": (
        lambda x, r: np.argmax(np.array([x, -x]) + r.gumbel(0, 9, 3), 1),
        "several scores",
    ),
    "gumbel twice": (two_maxima, "serves several scores"),
    "a scale from the data": (lambda x, r: x + r.laplace(0, 9 + x.max(), 3), "has scale 9 on"),
    "a fraction": (lambda x, r: x[0] / 2 + r.geometric(0.1) - r.geometric(0.1), "whole steps"),
    "a fixed seed": (lambda x, r: x + np.random.default_rng(0).laplace(0, 9), "No noise was drawn"),
    "beside a shuffle": (lambda x, r: (r.permutation(3), x[0]), "does not hide it"),
    "a large whole number": (
        lambda x, r: (x + r.laplace(0, 9, 3), 17 * 10**14 + x[0]),
        "1700000000000001",
    ),
    "a large fraction": (lambda x, r: (x + r.laplace(0, 9, 3), 1.7e9 + 0.5 + x[0]), "1700000001.5"),
    "the kind of exception": (raises_either_way, "spend ε = 101"),
    "an impossible option": (
        lambda x, r: r.choice(2, p=softmax([0, -np.inf if x[0] else -30])),
        "ε = ∞",
    ),
    "a clip at the data": (lambda x, r: min(x[0] + r.laplace(), 500 + x[1]), "steering"),
    "raises": (lambda x, r: 1 / int(x[0]) + r.laplace(), "only one of the two runs raised"),
}


@pytest.mark.parametrize(("way", "words"), CAUGHT.values(), ids=CAUGHT)
def test_a_leak_round_the_noise_fails(exact, way, words):
    found = exact(way)
    assert found.verdict == "fail"
    assert words in found.summary


OWN = np.random.default_rng(0)


def winner_and_score(x, r):
    noisy = x + r.gumbel(size=3)
    return noisy.argmax(), np.asarray(noisy)[2]


def summed_first(x, r):
    return x.sum() + sum(r.laplace(size=2))


def through_one_helper(x, r):
    noise = [r.laplace(scale=2) for _ in "12"]
    return x.sum() + noise[0], x.sum() + float(noise[1])


def best_two(x, r):
    noisy = x + r.gumbel(scale=9, size=3)
    noisy[best := noisy.argmax()] = -np.inf
    return best, noisy.argmax()


UNFOLLOWED = [
    best_two,
    lambda x, r: x + r.logistic(size=3),
    lambda x, r: x + r.uniform(-99, 99, 3),
    lambda x, r: x.sum() + float(r.laplace()),
    lambda x, r: x + np.array([r.laplace() for _ in x]),
    lambda x, r: x + r.laplace(size=3).clip(-50, 50),
    lambda x, r: x.sum() + r.exponential() * r.choice([-1, 1]),
    lambda x, r: (x[0] > 0) ^ (r.random() < 0.3),
    lambda x, r: x[0] if r.random() < 1e-9 else x[0] + r.laplace(),
    lambda x, r: x[0] if r.integers(10**9) == 0 else x[0] + r.laplace(),
    lambda x, r: x + np.random.laplace(size=3),  # noqa: NPY002
    lambda x, r: x[0] if random.random() < 1e-9 else x[0] + r.laplace(),
    lambda x, r: x + OWN.laplace(size=3),
    lambda x, r: x + np.random.default_rng().laplace(size=3),
    lambda x, r: x.sum() + secrets.randbelow(1000) + r.laplace(),
    lambda x, r: x + np.random.RandomState(r.bit_generator).laplace(size=3),
    lambda x, r: x + np.random.default_rng(r.integers(2**32)).laplace(size=3),
    lambda x, r: x[0] + r.laplace() if isinstance(r.laplace(), float) else 1 / 0,
    lambda x, r: x[0] if r.choice(10**6) == 0 else x[0] + r.laplace(),
    lambda x, r: (x[0] + r.laplace(), r.random() < (1e-6 if x[0] else 1e-12)),
    lambda x, r: (x[0] + r.laplace(), r.poisson(1e-9 * x[0])),
    lambda x, r: (x[0] > 0) ^ r.choice([False, True], p=[0.7, 0.3]),
    lambda x, r: x + (r.geometric(0.01, 3) - r.geometric(0.01, 3)).astype(np.int8),
    lambda x, r: x.sum() + copy.deepcopy(r).laplace(),
    winner_and_score,
    summed_first,
    through_one_helper,
]


@pytest.mark.parametrize("way", UNFOLLOWED)
def test_noise_that_is_not_followed_is_inconclusive_and_its_line_is_named(exact, way):
    found = exact(way, runs=1_500)
    line = way.__code__.co_firstlineno + (way.__name__ != "<lambda>")
    assert found.verdict == "inconclusive"
    assert f"test_ways_to_add_noise.py:{line}" in found.summary
    assert found.measured["epsilon_witnessed"] is None


def test_a_function_with_memory_is_inconclusive(exact):
    calls = []
    found = exact(lambda x, r: calls.append(1) or x.sum() + len(calls) + r.laplace())
    assert found.verdict == "inconclusive"
    assert "keeps state" in found.summary


def test_subsampling_fails_and_says_that_the_output_may_leak_less(exact):
    found = exact(lambda x, r: x[r.random(3) < 0.01].sum() + r.laplace(scale=0.5))
    assert (found.verdict, found.measured["epsilon_witnessed"]) == ("fail", 2)
    assert "taken to be public" in found.summary
    assert "subsampling" in found.summary


@pytest.mark.parametrize("way", [lambda x, r: 0, lambda x, r: 5 + r.laplace()])
def test_a_function_that_ignores_its_data_is_no_pass(exact, way):
    found = exact(way)
    assert found.verdict == "inconclusive"
    assert "did not exercise" in found.summary


def test_a_coin_for_each_record_is_not_taken_for_a_law_that_the_data_sets(exact):
    def subsampled(x, r):
        return x[r.binomial(1, 0.5, len(x)) == 1].sum() + r.laplace()

    assert exact(subsampled, pair=([1, 1], [1, 1, 1])).verdict == "pass"


@pytest.mark.parametrize(
    ("pair", "claim"),
    [(([0], [1e305]), {"zcdp": 0.5}), (([1e15], [1e15 + 1]), {"epsilon": 0.999})],
)
def test_huge_inputs_hide_no_loss(exact, pair, claim):
    assert exact(lambda x, r: x + r.laplace(), pair=pair, **claim).verdict == "fail"


@pytest.mark.parametrize(
    "rare",
    [
        lambda x, r: np.argsort(x + r.gumbel(scale=0.1, size=2)),
        lambda x, r: x[0] + r.logistic() > 30,
    ],
)
def test_unfollowed_noise_is_no_pass_though_the_runs_never_part(exact, rare):
    found = exact(lambda x, r: (x[0] + r.laplace(), rare(x, r)), pair=([0, 9], [1, 9]))
    assert found.verdict == "inconclusive"


@pytest.mark.parametrize("delta", [0, 1e-6])
@pytest.mark.parametrize("seed", range(3))
def test_noise_that_is_drawn_again_when_it_is_large_fails(exact, seed, delta):
    def truncated(x, r):
        while abs(noise := r.laplace(scale=10)) > 80:
            pass
        return x[0] + noise

    assert exact(truncated, epsilon=0.1, delta=delta, pair=([0], [1]), seed=seed).verdict == "fail"


def test_an_input_that_depends_on_its_own_noise_is_inconclusive(exact):
    def entangled(x, r):
        noise = r.laplace(scale=9)
        return x[0] * (1 + abs(float(noise))) + noise

    found = exact(entangled, pair=([0], [1]))
    assert found.verdict == "inconclusive"
    assert "itself depends on bare noise" in found.summary
