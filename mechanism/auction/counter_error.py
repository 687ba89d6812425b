"""Bounds E on the counters' error: all counters, all times, except with probability γ.

The error of the noisy total at time t is the sum of one draw for each set bit of t. It does not
depend on the bits that were fed, so the bounds hold for adaptively chosen streams.
"""

import math
from bisect import bisect_left
from functools import lru_cache
from itertools import accumulate

from privmatch.mechanism.auction.counter import tree_levels

_ROUNDING_MARGIN = 1 + 1e-9  # Far above the floating-point error of the sums below.


def paper_error_bound(scale: float, horizon: int, goods: int, gamma: float) -> int:
    """The paper's E = (2√2/ε′)·L^(5/2)·ln(4k/γ), for L levels of noise of scale L/ε′."""
    return math.ceil(math.sqrt(8 * tree_levels(horizon) ** 3) * scale * math.log(4 * goods / gamma))


@lru_cache(maxsize=4096)
def tight_error_bound(scale: float, horizon: int, counters: int, gamma: float) -> int:
    """The least E that a union bound over the exact tails at every time puts within γ."""
    times = times_by_set_bits(horizon)

    def suffices(error: int) -> bool:
        one_sided = sum(count * sum_tail(draws, scale, error) for draws, count in times.items())
        return 2 * counters * one_sided * _ROUNDING_MARGIN <= gamma

    enough = 1
    while not suffices(enough):
        enough *= 2
    step = max(1, enough >> 40)  # Floats resolve no finer.
    return step * bisect_left(range(0, enough, step), True, key=suffices)


def times_by_set_bits(horizon: int) -> dict[int, int]:
    """How many of the times 1, ..., `horizon` have each number of set bits."""
    end = horizon + 1
    # A time below `end` shares its higher bits, has a 0 where `end` has a 1, and is free below.
    places = [place for place in reversed(range(end.bit_length())) if end >> place & 1]
    return {
        bits: sum(
            math.comb(place, bits - shared) for shared, place in enumerate(places[: bits + 1])
        )
        for bits in range(1, end.bit_length() + 1)
    }


def sum_tail(draws: int, scale: float, error: int) -> float:
    """Exactly P(S > error), for S the sum of `draws` discrete Laplace draws and error ≥ 0.

    With d = `draws` and q = exp(−1/scale), S = X − Y, where X and Y count the failures before the
    d-th success in trials that fail with probability q. X > error + Y just when the first
    error + d + Y trials of X hold fewer than d successes. The successes among error + d trials are
    binomial. Those among Y more are negative binomial, with ratio q/(1 + q).
    """
    q = math.exp(-1 / scale)
    log_success = math.log(-math.expm1(-1 / scale))
    trials = error + draws
    log_ways = accumulate((math.log((trials - i) / (i + 1)) for i in range(draws - 1)), initial=0.0)
    binomial_cdf = list(
        accumulate(
            math.exp(ways + i * log_success - (trials - i) / scale)
            for i, ways in enumerate(log_ways)
        )
    )
    return sum(
        math.comb(draws + i - 1, i) * q**i / (1 + q) ** (draws + i) * binomial_cdf[draws - 1 - i]
        for i in range(draws)
    )
