"""Ranks and ratings lie on a grid, which says how finely prices need to be found."""

import numpy as np

from privmatch.mechanism.arrays import Floats

_ROUNDING = 1e-13
_FINEST_DIVISOR = 1e-4


def grid_step(values: Floats) -> float:
    """A step of which all the positive `values` are multiples, or else 0: Euclid's algorithm."""
    levels = np.unique(values[values > 0])
    steps = np.diff(levels, prepend=0)
    step = float(steps[steps > _ROUNDING].min(initial=1.0))
    top = float(levels.max(initial=step))
    while True:
        step = top / max(round(top / step), 1)  # Else its error would grow with its multiples.
        left = np.abs(levels - step * np.maximum(np.rint(levels / step), 1))
        if not np.any(left > _ROUNDING):
            return step
        smaller = float(left[left > _ROUNDING].min())
        if not _FINEST_DIVISOR <= smaller <= 0.6 * step:
            return 0.0
        step = smaller
