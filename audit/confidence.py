"""Exact binomial confidence bounds, and the bounds on ε that follow from them.

Every bound is one-sided and is wrong with probability at most `error_rate`, provided that the
event and the number of runs were fixed before the runs were drawn.
"""

import math

_DELTA_SHARE = 0.1
"""The part of the error rate that bounds the event's own probability when δ > 0."""


def lower_bound(hits: int, runs: int, error_rate: float) -> float:
    """The Clopper–Pearson lower bound on a probability."""
    return _interval(hits, runs, error_rate)[0] if hits else 0.0


def upper_bound(hits: int, runs: int, error_rate: float) -> float:
    """The Clopper–Pearson upper bound on a probability."""
    return _interval(hits, runs, error_rate)[1] if hits < runs else 1.0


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


def largest_epsilon(
    runs: int, error_rate: float, *, delta: float = 0.0, coin: float = 0.5
) -> float:
    """What `epsilon_lower_bound` shows if the output always gives the input away."""
    return epsilon_lower_bound(round(runs * coin), 0, runs, error_rate, delta=delta, coin=coin)


def _interval(hits: int, runs: int, error_rate: float) -> tuple[float, float]:
    from statsmodels.stats.proportion import proportion_confint

    # Each end of a two-sided interval takes half of its rate.
    low, high = proportion_confint(hits, runs, alpha=2 * error_rate, method="beta")
    return float(low), float(high)
