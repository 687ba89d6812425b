"""The public range of the values, and its map onto [0, 1]."""

import math
from collections.abc import Callable

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError

Scale = tuple[float, float]


def parse_scale(text: str) -> Scale:
    """The range that ``WORST:BEST`` states. For costs the first is the larger."""
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--scale is {text!r}; give WORST:BEST, such as 1:5") from None
    return checked_scale((low, high))


def checked_scale(scale: Scale) -> Scale:
    low, high = map(float, scale)
    if not 0 < abs(high - low) < math.inf:
        raise InputError(f"--scale is {show_scale(scale)}; give two finite numbers that differ")
    return low, high


def show_scale(scale: Scale) -> str:
    return f"{scale[0]:.15g}:{scale[1]:.15g}"


def rescale(raw: Floats, scale: Scale, place: Callable[..., str], *, reuse: bool = False) -> Floats:
    """`raw` mapped from `scale` onto [0, 1]; `raw` itself if that changes nothing, or with `reuse`.

    `place`, called with the indices of a value outside the scale, names it for the error.
    """
    worst, best = scale
    if index := first_outside(raw, *sorted(scale)):
        where, value = place(*index), float(raw[index])
        if not math.isfinite(value):
            raise InputError(f"{where}: {value} is not a value; give a finite number")
        raise InputError(
            f"{where}: {str(value).removesuffix('.0')} is outside the scale {show_scale(scale)}; "
            "give --ranks if these are ranks, 1 the best, and else the public range of the values "
            "as --scale WORST:BEST, such as 1:5 for ratings or 5:1 for costs; a code such as -99 "
            "takes --words"
        )
    if (worst, best) == (0, 1):
        return raw
    values = np.subtract(raw, worst, out=raw if reuse else None)
    values /= best - worst
    return np.asarray(values)


def first_outside(raw: Floats, low: float, high: float) -> tuple[int, ...]:
    """The indices of the first number that is not from `low` to `high`, if there is one."""
    if not raw.size or (raw.min() >= low and raw.max() <= high):
        return ()
    return tuple(map(int, np.unravel_index(np.argmin((raw >= low) & (raw <= high)), raw.shape)))
