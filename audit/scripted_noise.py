"""Noise that is chosen rather than drawn: for worst cases, and to compare two implementations."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.noise import NoiseSource


class ScriptedNoise(NoiseSource):
    """Hands out each stream's rows in order, however they are asked for, and then zeros.

    With no script, every counter is exact.
    """

    def __init__(self, script: Mapping[str, Ints] | None = None) -> None:
        self._script = script or {}
        self._used: Counter[str] = Counter()

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        noise = np.zeros(shape, dtype=np.int64)
        first = self._used[stream]
        self._used[stream] += shape[0]
        if stream in self._script:
            rows = self._script[stream][first : first + shape[0]]
            noise[: len(rows)] = rows
        return noise


def noise_for_errors(errors: Ints) -> Ints:
    """The node noise that puts the noisy totals at time t off by exactly ``errors[t - 1]``."""
    times = np.arange(1, len(errors) + 1)
    from_zero = np.concatenate([np.zeros_like(errors[:1]), errors])
    return np.asarray(errors - from_zero[times & (times - 1)])
