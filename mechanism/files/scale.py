"""The public range of the values, and its map onto [0, 1]."""

import math
from collections.abc import Callable

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError

Scale = tuple[float, float]


def parse_scale(text: str) -> Scale:
    """The range that ``MIN:MAX`` states."""
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--scale is {text!r}; give MIN:MAX, such as 1:5") from None
    return checked_scale((low, high))


def checked_scale(scale: Scale) -> Scale:
    low, high = map(float, scale)
    if not 0 < high - low < math.inf:
        raise InputError(f"--scale is {show_scale(scale)}; give finite MIN:MAX with MIN below MAX")
    return low, high


def show_scale(scale: Scale) -> str:
    return f"{scale[0]:.15g}:{scale[1]:.15g}"


def rescale(raw: Floats, scale: Scale, place: Callable[..., str]) -> Floats:
    """`raw` mapped from `scale` onto [0, 1]; `raw` itself if that changes nothing.

    `place`, called with the indices of a value outside the scale, names it for the error.
    """
    low, high = scale
    if raw.size and not (raw.min() >= low and raw.max() <= high):
        index = np.unravel_index(np.argmin((raw >= low) & (raw <= high)), raw.shape)
        where, value = place(*map(int, index)), float(raw[index])
        if not math.isfinite(value):
            raise InputError(f"{where}: {value} is not a value; give a finite number")
        raise InputError(
            f"{where}: {str(value).removesuffix('.0')} is outside the scale {show_scale(scale)}; "
            "correct it, or give the public range of the values as --scale MIN:MAX"
        )
    return raw if (low, high) == (0, 1) else (raw - low) / (high - low)
