"""Judge a promise that may be broken with probability γ."""

import math

import numpy as np
from scipy.special import logsumexp, xlog1py

from privmatch.audit.binomial import chance_of_at_least
from privmatch.audit.findings import Verdict

_SUSPICIOUS = 0.05
_MISS_RATE = 0.01
"""The chance that the sequential test clears a promise that is broken at `rate_ruled_out`."""


def frequency_verdict(broken: int, trials: int, gamma: float, error_rate: float) -> Verdict:
    """An exact binomial test, which fails a sound mechanism with probability `error_rate` at most.

    Breaks too many to be comfortable, but too few to fail it, are inconclusive.
    """
    if not trials:
        return Verdict.NOT_APPLICABLE
    chance = chance_of_at_least(broken, trials, gamma) if broken else 1.0
    if chance <= error_rate:
        return Verdict.FAIL
    return Verdict.INCONCLUSIVE if chance <= _SUSPICIOUS else Verdict.PASS


def rate_ruled_out(gamma: float) -> float:
    """Three times γ, or less where γ is large."""
    return min(3 * gamma, (1 + gamma) / 2)


def decision(broken: int, trials: int, gamma: float, error_rate: float) -> Verdict | None:
    """Wald's sequential test: a fail, a pass, or None if it takes more trials to tell.

    While the promise holds, a likelihood ratio against γ is a supermartingale, and so is a mean of
    several. By Ville's inequality it ever reaches 1/`error_rate` with at most that probability,
    however the number of trials is chosen. A promise with a γ of 0 fails at its first break.
    """
    if not gamma:
        return Verdict.FAIL if broken else None
    rates = np.geomspace(rate_ruled_out(gamma), 1, 4)
    kept = xlog1py(trials - broken, -rates) - (trials - broken) * math.log1p(-gamma)
    log_ratios = broken * np.log(rates / gamma) + kept
    if logsumexp(log_ratios) >= math.log(len(rates) / error_rate):
        return Verdict.FAIL
    return Verdict.PASS if log_ratios[0] <= math.log(_MISS_RATE) else None


def sequential_verdict(broken: int, trials: int, gamma: float, error_rate: float) -> Verdict:
    """For trials that went on while `decision` was open, or until there was no time for more."""
    if decided := decision(broken, trials, gamma, error_rate):
        return decided
    unsuspicious = frequency_verdict(broken, trials, gamma, error_rate) == Verdict.PASS
    return Verdict.PASS if unsuspicious else Verdict.INCONCLUSIVE
