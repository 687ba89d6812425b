"""Mechanisms with the kinds of fault that privacy libraries have shipped, beside sound ones.

They claim ε = 1, unless their case's options say otherwise.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from privmatch.audit.privacy.auditor import audit_privacy

EPSILON = 1.0
_SIGNS = {"delta": "δ", "mu": "μ", "zcdp": "ρ"}
_WEIGHTS = np.array([1, -1, -1, 1, 1, -1, 1, -1])


@dataclass(frozen=True)
class Case:
    function: Callable
    search: str | None
    shape: int | tuple[int, int] | None
    options: dict = field(default_factory=dict)

    @property
    def name(self):
        claim = [
            f"{sign} = {self.options[key]}" for key, sign in _SIGNS.items() if key in self.options
        ]
        return ", ".join([self.function.__name__.replace("_", " "), *claim])

    def audit(self, **options):
        inputs = {"epsilon": EPSILON, "search": self.search, "shape": self.shape}
        if self.options.keys() & {"mu", "zcdp"}:
            del inputs["epsilon"]
        return audit_privacy(self.function, **inputs | self.options | options)


def laplace_sum(data, rng, size):
    return data.sum() + rng.laplace(size=size)


def geometric_counts(data, rng, size):
    up, down = rng.geometric(1 - np.exp(-1), (2, size, len(data)))
    return data.astype(int) + up - down


def randomised_response(data, rng, size):
    return (data[0] > 0) ^ (rng.random(size) < 1 / (1 + np.e))


def gaussian(data, rng, size):
    # The least σ for (1, 0.01)-privacy is 1.8779.
    return data[0] + rng.normal(scale=1.878, size=size)


def gaussian_sum(data, rng, size):
    return data.sum() + rng.normal(size=size)


def gaussian_response(data, rng, size):
    return gaussian_sum(data, rng, size) > 0.5


def rare_giveaway_within_delta(data, rng, size):
    response = randomised_response(data, rng, size)
    return np.where(rng.random(size) < 0.01, 2 + (data[0] > 0), response)


def ignores_the_data(data, rng, size):
    return np.where(rng.random((size, 3)) < 0.2, np.nan, rng.normal(size=(size, 3)))


def own_value_and_a_noisy_price(data, rng, size):
    return data[:, 0] > data[:, 0].sum() / 2 + rng.laplace(scale=0.5, size=(size, 1))


def noise_a_tenth_short(data, rng, size):
    return data.sum() + rng.laplace(scale=0.9, size=size)


def sensitivity_of_one_entry_for_all(data, rng, size):
    return data + rng.laplace(scale=5, size=(size, len(data)))


def signs_cancelled_in_the_sensitivity(data, rng, size):
    return data @ _WEIGHTS + rng.laplace(scale=7, size=size)


def noise_shared_between_entries(data, rng, size):
    return data + rng.laplace(size=(size, 1))


def clipped_then_unclipped_copy_used(data, rng, size):
    np.clip(data, 0, 3)
    return (data**2).sum() + rng.laplace(scale=9, size=size)


def scaled_by_the_largest_value(data, rng, size):
    return (data / max(data.max(), 1e-9)).sum() + rng.laplace(scale=data.shape[1], size=size)


def noise_scaled_by_the_data(data, rng, size):
    return rng.laplace(scale=1 + data.max(), size=size)


def empty_bins_left_out(data, rng, size):
    return np.where(data > 0, data + rng.laplace(size=(size, len(data))), np.nan)


def one_run_in_5000_noiseless(data, rng, size):
    return data.sum() + rng.laplace(size=size) * (rng.random(size) > 2e-4)


def noise_truncated(data, rng, size):
    return data.sum() + rng.laplace(size=size).clip(-7, 7)


def one_entry_of_40_underprotected(data, rng, size):
    return data + rng.laplace(scale=np.where(np.arange(40) == 23, 0.7, 1), size=(size, 40))


def leak_in_the_correlation(data, rng, size):
    first, second = rng.normal(size=(2, size))
    tie = 0.6 if data[0] % 2 else -0.6
    return np.stack([first, tie * first + 0.8 * second], axis=1)


def leak_in_the_parity(data, rng, size):
    bits = rng.integers(0, 2, (size, 6))
    bits[:, 0] = (bits[:, 1:].sum(axis=1) + data[0] + (rng.random(size) < 0.2)) % 2
    return bits


def gaussian_noise_a_fifth_short(data, rng, size):
    return data[0] + rng.normal(scale=1.5, size=size)


def last_copy_by_the_true_load(data, rng, size):
    wants = data[:, 0] + rng.laplace(size=(size, len(data))) > 0.5
    return wants & ((data[:, 0] > 0.5).cumsum() <= 2)


def one_run_in_100_with_tiny_noise(data, rng, size):
    return data.sum() + rng.laplace(scale=np.where(rng.random(size) < 0.01, 1e-3, 1))


def rare_overflow_on_odd_sums(data, rng, size):
    return data.sum() + rng.laplace(size=size) + 1e3 * (rng.random(size) < data.sum() % 2 / 5000)


def noise_skipped_for_large_counts(data, rng, size):
    return data.sum() + rng.laplace(size=size) * (data.max() < 64)


def spread_of_50_entries_follows_the_data(data, rng, size):
    return rng.normal(scale=1 + data[0] % 2 / 12, size=(size, 50))


def one_bidder_of_12_exposed(data, rng, size):
    return rng.random((size, 12)) + (np.arange(12) == 2) * (data[7, 0] > 0.5)


def floating_point_laplace(data, rng, size):
    return laplace_sum(data, rng, size)


_JOINT, _DELTA = {"joint": True}, {"delta": 0.01}

SOUND = (
    Case(laplace_sum, "one", 2),
    Case(geometric_counts, "one", 3),
    Case(randomised_response, "one", 1),
    Case(gaussian, "one", 1, _DELTA),
    Case(rare_giveaway_within_delta, "one", 1, _DELTA),
    Case(own_value_and_a_noisy_price, "bidder", (3, 1), _JOINT),
)
"""Each attains its claim, so that a bound which is at all too high raises an alarm."""

_PAIR, _RECORDS = {"pair": ([0], [1])}, {"bounds": (0, 1)}
SOUND_FOR_EACH_CLAIM = (
    Case(laplace_sum, "add-remove", None, _RECORDS),
    Case(randomised_response, None, None, _PAIR),
    Case(rare_giveaway_within_delta, None, None, _PAIR | _DELTA),
    Case(gaussian_sum, "replace", None, _RECORDS | {"mu": 1}),
    Case(gaussian_response, None, None, _PAIR | {"mu": 1}),
    Case(gaussian_sum, None, None, _PAIR | {"zcdp": 0.5}),
)
"""These are tight too, and are audited both with and without early stopping."""

IDENTICAL = Case(ignores_the_data, "all", 3, {"epsilon": 0})

FAULTY = (
    Case(noise_a_tenth_short, "one", 3),
    Case(sensitivity_of_one_entry_for_all, "all", 8),
    Case(signs_cancelled_in_the_sensitivity, "all", 8),
    Case(noise_shared_between_entries, "one", 4),
    Case(clipped_then_unclipped_copy_used, "one", 3),
    Case(scaled_by_the_largest_value, "bidder", (4, 2)),
    Case(noise_scaled_by_the_data, "one", 3),
    Case(empty_bins_left_out, "one", 4),
    Case(one_run_in_5000_noiseless, "one", 3),
    Case(noise_truncated, "one", 3),
    Case(one_entry_of_40_underprotected, "one", 40),
    Case(leak_in_the_correlation, "one", 1),
    Case(leak_in_the_parity, "one", 1),
    Case(gaussian_noise_a_fifth_short, "one", 1, _DELTA),
    Case(last_copy_by_the_true_load, "bidder", (4, 2), _JOINT),
    Case(one_run_in_100_with_tiny_noise, "one", 3),
    Case(rare_overflow_on_odd_sums, "one", 3),
    Case(noise_skipped_for_large_counts, "one", 3),
    Case(spread_of_50_entries_follows_the_data, "one", 1),
    Case(one_bidder_of_12_exposed, "bidder", (12, 2), _JOINT),
    Case(floating_point_laplace, "one", 1, {"float_bits": True}),
)
