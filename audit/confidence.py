"""Exact binomial confidence bounds, and the bounds on ε that follow from them.

Every bound is one-sided and is wrong with probability at most `error_rate`, provided that the
event and the number of runs were fixed before the runs were drawn.

SciPy's beta quantile only proposes a bound: version 1.17 is far out at exactly 1,000 hits. Each
proposal is checked against the binomial tail that defines it, and replaced if it is wrong.
"""

import math
from collections.abc import Callable
from functools import partial

from privmatch.audit.binomial import chance_of_at_least, chance_of_at_most

_DELTA_SHARE = 0.1
"""The part of the error rate that bounds the event's own probability when δ > 0."""
_LEAST_USED, _AIM, _MOST_USED = 1 - 1e-7, 1 - 1e-8, 1 - 1e-9
"""The share of its error rate that a bound uses. The rest covers rounding in the tail."""


def lower_bound(hits: int, runs: int, error_rate: float) -> float:
    """The Clopper–Pearson lower bound on a probability."""
    from scipy.special import betaincinv

    if not hits:
        return 0.0
    proposal = betaincinv(hits, runs - hits + 1, error_rate * _AIM)
    return _verified(float(proposal), partial(chance_of_at_least, hits, runs), error_rate, safe=0.0)


def upper_bound(hits: int, runs: int, error_rate: float) -> float:
    """The Clopper–Pearson upper bound on a probability."""
    from scipy.special import betainccinv

    if hits >= runs:
        return 1.0
    proposal = betainccinv(hits + 1, runs - hits, error_rate * _AIM)
    return _verified(float(proposal), partial(chance_of_at_most, hits, runs), error_rate, safe=1.0)


def epsilon_lower_bound(
    hits: int,
    neighbour_hits: int,
    runs: int,
    error_rate: float,
    *,
    delta: float = 0.0,
    coin: float = 0.5,
) -> float:
    """A lower bound on ε from `runs` runs in all, when a coin picked the input of each.

    The coin picks the data with probability `coin`, and otherwise the neighbour. Drawing the
    number of runs on the data from Binomial(runs, coin) is the same thing; splitting them evenly
    is not (see `epsilon_lower_bound_fixed`).

    Let the event have probability p on the data and q on the neighbour. Runs are independent, and
    each is a hit on the data, a hit on the neighbour or a miss. So, given the number of hits, those
    on the data are exactly binomial with odds coin·p : (1 − coin)·q, and one interval bounds p/q.
    Privacy demands e^ε ≥ (p − δ)/q = (p/q)(1 − δ/p), so δ > 0 also needs a lower bound on p.
    """
    discount = 1.0
    if delta > 0:
        chance = lower_bound(hits, runs, error_rate * _DELTA_SHARE) / coin
        if chance <= delta:
            return 0.0
        discount = 1 - delta / chance
        error_rate *= 1 - _DELTA_SHARE
    neighbour_share = upper_bound(neighbour_hits, hits + neighbour_hits, error_rate)
    ratio = (1 - neighbour_share) / neighbour_share * (1 - coin) / coin
    return math.log(max(ratio * discount, 1.0))


def epsilon_lower_bound_fixed(
    hits: int,
    runs: int,
    neighbour_hits: int,
    neighbour_runs: int,
    error_rate: float,
    *,
    delta: float = 0.0,
) -> float:
    """A lower bound on ε from a fixed number of runs on each input. It takes two intervals."""
    likely = lower_bound(hits, runs, error_rate / 2)
    unlikely = upper_bound(neighbour_hits, neighbour_runs, error_rate / 2)
    return math.log(max((likely - delta) / unlikely, 1.0))


def _verified(
    proposal: float, tail: Callable[[float], float], error_rate: float, *, safe: float
) -> float:
    """The probability at which `tail` is just within `error_rate`. At `safe`, 0 or 1, it is 0."""
    unsafe = 1 - safe
    bound = proposal if 0 < proposal < 1 else 0.5
    while bound not in (safe, unsafe):
        chance = tail(bound)
        if chance > error_rate * _MOST_USED:
            unsafe = bound
        elif chance < error_rate * _LEAST_USED:
            safe = bound
        else:
            return bound
        bound = (safe + unsafe) / 2
    return safe
