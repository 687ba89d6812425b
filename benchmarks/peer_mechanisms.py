"""Fourteen mechanisms on which privacy auditors are compared, and what two other auditors show.

They come from Ding et al., "Detecting Violations of Differential Privacy" (StatDP, CCS 2018), and
Bichsel et al., "DP-Sniper" (IEEE S&P 2021). Each is meant to have ε = 0.1, and several do not.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

CLAIM = 0.1


def _laplace(data, rng, size, scale):
    return data + rng.laplace(scale=scale, size=(size, len(data)))


def _exponential(data, rng, size):
    return data + rng.exponential(20, (size, len(data)))


def _threshold(rng, size, centre, scale):
    return rng.laplace(centre, scale, (size, 1))


def _until_first(hits, answers):
    """The answers up to and including the first hit, and NaN after it."""
    return np.where(hits.cumsum(axis=1) > hits, np.nan, answers)


def laplace(data, rng, size):
    return _laplace(data, rng, size, 10)[:, 0]


def truncated_geometric(data, rng, size):
    return np.clip(data[0] + rng.geometric(1 / 9, size) - rng.geometric(1 / 9, size), 0, 5)


def noisy_hist_1(data, rng, size):
    return _laplace(data, rng, size, 10)


def noisy_hist_2(data, rng, size):
    return _laplace(data, rng, size, 0.1)


def report_noisy_max_1(data, rng, size):
    return _laplace(data, rng, size, 20).argmax(axis=1)


def report_noisy_max_2(data, rng, size):
    return _exponential(data, rng, size).argmax(axis=1)


def report_noisy_max_3(data, rng, size):
    return _laplace(data, rng, size, 20).max(axis=1)


def report_noisy_max_4(data, rng, size):
    return _exponential(data, rng, size).max(axis=1)


def svt_1(data, rng, size):
    hits = _laplace(data, rng, size, 40) >= _threshold(rng, size, 0.5, 20)
    return _until_first(hits, hits)


def svt_2(data, rng, size):
    # It redraws the threshold after a hit, but it also stops there.
    hits = _laplace(data, rng, size, 40) >= _threshold(rng, size, 1, 20)
    return _until_first(hits, hits)


def svt_3(data, rng, size):
    noisy = _laplace(data, rng, size, 20)
    hits = noisy >= _threshold(rng, size, 1, 20)
    return np.where(hits & (hits.cumsum(axis=1) == 1), noisy, np.nan)


def svt_4(data, rng, size):
    hits = _laplace(data, rng, size, 40 / 3) >= _threshold(rng, size, 1, 40)
    return _until_first(hits, hits)


def svt_5(data, rng, size):
    return data >= _threshold(rng, size, 1, 20)


def svt_6(data, rng, size):
    return _laplace(data, rng, size, 20) >= _threshold(rng, size, 1, 20)


@dataclass(frozen=True)
class Case:
    """Other auditors' figures are lower bounds on ε at 90% confidence."""

    name: str
    function: Callable
    search: str
    entries: int
    published: float
    """DP-Sniper's reference result, from 0.6 to 1.3 billion runs."""
    sniper: float | None = None
    """DP-Sniper, measured with 22 million runs (`one`) or 82 million (`all`)."""
    statdp: float | None = None
    """StatDP, measured with 1.4 million runs (`one`) or 2.6 million (`all`)."""

    @property
    def peer(self):
        """The better measured figure, or 0 if there is none."""
        return max(self.sniper or 0, self.statdp or 0)


CASES = (
    Case("Laplace", laplace, "one", 1, 0.0968, 0.059),
    Case("TruncatedGeometric", truncated_geometric, "one", 1, 0.1156),
    Case("NoisyHist1", noisy_hist_1, "one", 5, 0.0978, 0.083, 0.094),
    Case("NoisyHist2", noisy_hist_2, "one", 5, 4.602, 4.62, 9.27),
    Case("ReportNoisyMax1", report_noisy_max_1, "all", 5, 0.0923, 0.057, 0.087),
    Case("ReportNoisyMax2", report_noisy_max_2, "all", 5, 0.0975),
    Case("ReportNoisyMax3", report_noisy_max_3, "all", 5, 0.2478, 0.232, 0.162),
    Case("ReportNoisyMax4", report_noisy_max_4, "all", 5, 0.3463),
    Case("SVT1", svt_1, "all", 10, 0.0858, 0.052, 0.075),
    Case("SVT2", svt_2, "all", 10, 0.0859),
    Case("SVT3", svt_3, "all", 10, 0.1716),
    Case("SVT4", svt_4, "all", 10, 0.1687, 0.132, 0.142),
    Case("SVT5", svt_5, "all", 10, 1.761, 1.74, 8.29),
    Case("SVT6", svt_6, "all", 10, 0.2720, 0.254, 0.193),
)
