"""Faults that sampling cannot see, and those of public audits, each with a sound twin."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks import leaks

RECORDS = {"search": "replace", "bounds": (0, 1)}
ADDED = {"search": "add-remove", "bounds": (0, 1)}


@pytest.mark.parametrize(
    ("fault", "twin", "claim", "true"),
    [
        (leaks.gauss_20_short, leaks.gauss_right, (1, 1e-6), 1.273),
        (leaks.gauss_50_short, leaks.gauss_right, (1, 1e-6), 2.124),
        (leaks.textbook_sigma_at_10, leaks.exact_sigma_at_10, (10, 1e-5), 10.394),
    ],
)
def test_short_gaussian_noise_shows_its_true_epsilon(exact, fault, twin, claim, true):
    found, sound = (exact(each, epsilon=claim[0], delta=claim[1]) for each in (fault, twin))
    assert (found.id, found.verdict, sound.verdict) == ("privacy-exact", "fail", "pass")
    assert found.measured["epsilon_witnessed"] == pytest.approx(true, abs=5e-3)
    assert sound.measured["epsilon_witnessed"] == pytest.approx(claim[0], rel=1e-3)
    assert "may still leak less" in found.summary
    assert "without --exact" in found.summary


def test_a_threshold_that_is_off_by_one_shows_its_true_delta(exact):
    found, sound = (
        exact(each, delta=6.1e-7) for each in (leaks.threshold_off_by_one, leaks.threshold_exact)
    )
    assert (found.verdict, sound.verdict) == ("fail", "pass")
    for finding, noise in ((found, 13), (sound, 14)):
        chance = math.exp(-noise) / (1 + math.exp(-1))
        assert finding.measured["delta_witnessed"] == pytest.approx(chance, rel=1e-9)
    assert "δ = 1.65e-06" in found.summary


@pytest.mark.parametrize("claim", [{"epsilon": 1}, {"mu": 2}, {"zcdp": 2}])
def test_a_claim_without_delta_allows_no_threshold(exact, claim):
    assert exact(leaks.threshold_exact, **claim).verdict == "fail"


def thresholded(law, scale, least):
    def counts(data, rng):
        noisy = data + getattr(rng, law)(scale=scale, size=len(data))
        return {at: noisy[at] for at in range(len(data)) if data[at] and noisy[at] > least}

    return counts


def test_each_count_that_can_cross_a_threshold_is_charged(exact):
    delta = 1 - (1 - math.exp(-11) / 2) ** 3
    options = {"epsilon": 3, "search": "all", "shape": 3, "runs": 3_000}
    function = thresholded("laplace", 1, 12)
    assert exact(function, delta=delta, **options).verdict == "pass"
    found = exact(function, delta=0.99 * delta, **options)
    assert found.verdict == "fail"
    assert found.measured["delta_witnessed"] == pytest.approx(delta, rel=1e-6)


def test_the_delta_of_gaussian_noise_and_of_its_threshold_add_up_where_they_do_not_overlap(exact):
    sigma, least = 4.0, 21.0
    cut = sigma**2 + 0.5  # The noisy count at which the loss reaches ε = 1.
    between = [norm.sf(cut, centre, sigma) - norm.sf(least, centre, sigma) for centre in (1, 0)]
    delta = norm.sf(least, 1, sigma) + between[0] - math.e * between[1]
    found = exact(thresholded("normal", sigma, least), delta=0.97 * delta, pair=([1], [0]))
    assert found.verdict == "fail"
    assert found.measured["delta_witnessed"] == pytest.approx(delta, rel=2e-3)


def test_a_threshold_that_reads_the_data_parts_the_runs_in_a_narrow_window(exact):
    def over(data, rng):
        return bool(data[0] + rng.laplace() > 12 + 0.5 * data[1])

    assert exact(over, pair=([0, 0], [1, 1])).verdict == "fail"
    found = exact(over, pair=([0, 0], [1, 1]), delta=1e-7)
    chance = (math.exp(-11) - math.exp(-11.5)) / 2
    assert found.measured["delta_witnessed"] == pytest.approx(chance, rel=1e-6)


def test_a_rare_branch_that_overspends_is_charged_to_delta(exact):
    def retries(data, rng):
        first = data.sum() + rng.laplace()
        return first, data.sum() + rng.laplace(scale=1e-3 if first < -10 else 1e9)

    options = {"epsilon": 1.001, "pair": ([0], [1])}
    assert exact(retries, **options).verdict == "fail"
    assert exact(retries, delta=math.exp(-10) / 2, **options).verdict == "pass"
    assert exact(retries, delta=math.exp(-10) / 3, **options).verdict == "fail"


def test_a_tail_that_depends_on_other_noise_is_never_given_a_chance(exact):
    def noisy_threshold(data, rng):
        noisy, least = data[0] + rng.laplace(), 14 + rng.laplace()
        return noisy if data[0] and noisy > least else None

    found = exact(noisy_threshold, delta=1e-6, pair=([0], [1]))
    assert found.verdict == "inconclusive"
    assert "could not be compared with δ" in found.summary


def mean_over(count):
    return lambda data, rng: (data.sum() + rng.laplace()) / count(data)


def histogram_over(edges):
    def histogram(data, rng):
        bins = np.linspace(*edges(data), 4)
        return np.histogram(data, bins)[0] + rng.laplace(scale=2, size=3), bins

    return histogram


def two_sums(scale):
    return lambda data, rng: [each.sum() + rng.laplace(scale=scale) for each in (data, data**2)]


def sum_of_squares(bound):
    return lambda data, rng: (data**2).sum() + rng.laplace(scale=(0, 1)[bound] ** 2)


def clipped_sum(used):
    return lambda data, rng: (np.clip(data, 0, 1), data)[used].sum() + rng.laplace()


SMALL_FAULTS = {
    "the true count": (mean_over(lambda d: len(d) or 1), mean_over(lambda d: 9), ADDED, "outside"),
    "a domain from the data": (
        histogram_over(lambda data: (data.min(), data.max() + 1)),
        histogram_over(lambda data: (0, 1)),
        RECORDS,
        "outside the noise",
    ),
    "labels from the data": (
        leaks.counts_of_seen_labels,
        leaks.counts_of_declared_labels,
        RECORDS,
        "one run drew",
    ),
    "a budget spent twice": (two_sums(1), two_sums(2), RECORDS, "ε = 2,"),
    "NaN through a clip": (
        leaks.sum_lets_nan_through,
        leaks.sum_drops_nan,
        RECORDS | {"dirty": True},
        "to nan, which no noise can hide",
    ),
    "a sensitivity of 0": (sum_of_squares(0), sum_of_squares(1), RECORDS, "has scale 0"),
    "the unclipped copy": (clipped_sum(1), clipped_sum(0), RECORDS | {"bounds": (-9, 9)}, "ε = 18"),
    "n in the noise": (
        leaks.step_over_true_n,
        leaks.step_over_public_n,
        ADDED | {"delta": 1e-6},
        "24 of 24",
    ),
    "exponential noise": (
        leaks.argmax_exponential_noise,
        leaks.argmax_gumbel_noise,
        {"zcdp": 0.5, "search": "all", "shape": 2},
        "ρ = 0.94",
    ),
}


@pytest.mark.parametrize(
    ("fault", "twin", "options", "words"), SMALL_FAULTS.values(), ids=SMALL_FAULTS
)
def test_a_small_fault_is_caught_by_search(exact, fault, twin, options, words):
    found = exact(fault, **options)
    assert (found.verdict, exact(twin, **options).verdict) == ("fail", "pass")
    assert words in found.summary


def test_the_search_climbs_to_a_worst_case_that_no_candidate_has(exact):
    def peaked(data, rng):
        return (1 / (0.98 + 9 * np.abs(data - 0.637))).sum() + rng.laplace(scale=0.865)

    options = RECORDS | {"shape": 2}
    assert exact(peaked, **options, runs=600).verdict == "pass"
    found = exact(peaked, **options, runs=9_000)
    assert found.verdict == "fail"
    assert found.measured["epsilon_witnessed"] == pytest.approx(1.008, abs=0.003)


@pytest.mark.parametrize("pair", [([0], [1]), ([1], [0])])
def test_a_tail_that_is_far_on_one_input_and_near_on_the_other_is_found(exact, pair):
    def tells(data, rng):
        noisy = data[0] + rng.laplace(scale=1 / 20)
        return noisy, data[0] if noisy > 1.4 else -1

    found = exact(tells, epsilon=20, delta=1e-6, pair=pair)
    assert found.measured["delta_witnessed"] == pytest.approx(math.exp(-8) / 2, rel=1e-6)


def test_a_harmless_tail_is_no_excuse_for_a_leak_that_was_seen(exact):
    def sometimes(data, rng):
        noisy = data[0] + rng.laplace()
        return noisy, data[0] if noisy > 20 or 0.4 < rng.random() < 0.43 else -1

    assert exact(sometimes, delta=1e-6, pair=([0], [1]), runs=24_000).verdict != "pass"


def test_a_delta_too_small_to_compose_is_no_pass(exact):
    def both(data, rng):
        return data + rng.laplace(0, 9), data + rng.normal(0, 99)

    options = {"delta": 1e-18, "pair": ([0], [1]), "runs": 100}
    assert exact(both, epsilon=0.2, **options).verdict == "inconclusive"
    assert exact(both, epsilon=0.12, **options).verdict == "fail"
    assert exact(lambda data, rng: data + rng.laplace(), **options).verdict == "pass"
