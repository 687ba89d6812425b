"""How likely an auction's counts are to stray beyond its reserve, from its calibration alone."""

import math
from collections import Counter

import numpy as np
from scipy.special import betainc, betaincc

from privmatch.mechanism.auction.calibration import AuctionCalibration

_SCALES_SUMMED, _STEPS_PER_SCALE = 20, 16


def overflow_bound(calibration: AuctionCalibration) -> float:
    """A union bound over both signs, all times, the goods' counters and the halting counter.

    A good that holds back m copies cannot overflow while every count is within (m − 1)/2. The
    other promises need them within the calibration's own error bound, so the smaller one counts.
    """
    public = calibration.public
    held_back = [
        supply - capacity
        for supply, capacity in zip(public.supply, calibration.capacity, strict=True)
        if capacity > 0 and supply < public.bidders * public.copies
    ]
    if not held_back:
        return 0.0
    error = min((min(held_back) - 1) // 2, calibration.error_bound)
    if error < 0:
        return 1.0
    tails = (
        times * _tail(nodes, calibration.noise_scale, error)
        for nodes, times in _times_by_nodes(calibration.horizon).items()
        if nodes
    )
    return 2 * (len(public.goods) + 1) * sum(tails)


def _times_by_nodes(horizon: int) -> Counter[int]:
    """How many of the times 0 to `horizon` have each number of set bits: a node for each."""
    if horizon <= 0:
        return Counter({0: horizon + 1})
    top = horizon.bit_length() - 1
    below = Counter({bits: math.comb(top, bits) for bits in range(top + 1)})
    return below + Counter({b + 1: n for b, n in _times_by_nodes(horizon - 2**top).items()})


def _tail(nodes: int, scale: float, error: int) -> float:
    """P(X − Y > `error`) for negative binomial X and Y, which is a sum of that many draws.

    Wide noise is summed in steps of Y, each at its middle.
    """
    success, half = -math.expm1(-1 / scale), scale // (2 * _STEPS_PER_SCALE)
    step = 2 * half + 1
    tops = np.arange(1, (nodes + _SCALES_SUMMED) * scale / step + 2) * step - 1
    chances = np.diff(betainc(nodes, tops + 1, success), prepend=0.0)
    return float(chances @ betaincc(nodes, error + tops - half + 1, success))
