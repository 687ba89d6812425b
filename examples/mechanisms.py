"""Sound and broken mechanisms, to try `privmatch privacy` on. Each claims ε = 1."""

from collections import Counter

import numpy as np


def noisy_sum(data, rng, size):
    """Private when one entry moves by at most 1."""
    return data.sum() + rng.laplace(scale=1, size=size)


def total_age(data, rng, size):
    """Private when one age in [0, 100] is replaced, added or removed."""
    return np.clip(data, 0, 100).sum() + rng.laplace(scale=100, size=size)


def gaussian_sum(data, rng, size):
    """Claims δ = 10⁻⁶ too, but its noise is a fifth short of the 4.225 that this needs."""
    return data.sum() + rng.normal(scale=3.38, size=size)


def count_by_city(data, rng):
    """Lists only the cities that occur, and so gives away a city with one resident."""
    return {city: count + rng.laplace(scale=2) for city, count in Counter(data["city"]).items()}


def noisy_histogram(data, rng, size):
    """Leaves out empty bins, and so tells an empty bin from one with a single member."""
    noisy = data + rng.laplace(scale=1, size=(size, len(data)))
    return np.where(data > 0, noisy, np.nan)


def first_come_first_served(data, rng):
    """Gives one copy to the first bidder who wants it, which tells later ones what she wanted."""
    wants = data[:, 0] > 0.5
    return wants & (wants.cumsum() == 1)
