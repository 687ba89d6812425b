"""Sources of discrete Laplace noise: P(x) is proportional to exp(−|x| / scale).

Noise is an input to every mechanism, so one piece of code serves secure releases, seeded audits
and worst-case error sequences. The scale `UNIFORM` asks for the law's limit: tickets for a lottery.
"""

import math
import os
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import compiled

UNIFORM, TICKETS = math.inf, 2**32
"""At this scale, each whole number from 0 to `TICKETS` − 1 is as likely as any other."""


class NoiseSource(ABC):
    """Hands a mechanism its noise. A `stream` names one family of releases."""

    @abstractmethod
    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        """A fresh, writable int64 array of independent draws."""

    def observe(self, stream: str, releases: Ints) -> None:  # noqa: B027
        """See the noisy values made from the last draw on `stream`. Audits listen here."""


class SeededNoise(NoiseSource):
    """Fast and repeatable, for experiments. Whoever knows the seed can subtract the noise."""

    def __init__(self, seed: int | np.random.SeedSequence | np.random.Generator) -> None:
        self._rng = np.random.default_rng(seed)

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        if scale == UNIFORM:
            return self._rng.integers(TICKETS, size=shape)
        size = math.prod(shape)
        exponentials = self._rng.standard_exponential(size)
        signs = self._rng.bit_generator.random_raw(size // 8 + 1).view(np.int8)
        return _discretise(exponentials, signs, scale).reshape(shape)


class SecureNoise(NoiseSource):
    """OpenDP's exact sampler, on the system's cryptographic randomness. Tickets are its bytes."""

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        if scale == UNIFORM:
            words = np.frombuffer(os.urandom(4 * math.prod(shape)), dtype=np.uint32)
            return words.astype(np.int64).reshape(shape)
        zeros = np.zeros(math.prod(shape), dtype=np.int64)
        if not zeros.size:
            return zeros.reshape(shape)
        return np.array(_opendp_laplace(scale)(zeros), dtype=np.int64).reshape(shape)


def scale_for(sensitivity: int, epsilon: float | Fraction) -> float:
    """The least float scale that is at least sensitivity / ε."""
    exact = sensitivity / Fraction(epsilon)
    nearest = float(exact)
    return nearest if nearest >= exact else math.nextafter(nearest, math.inf)


@compiled
def _discretise(exponentials: Floats, signs: Ints, scale: float) -> Ints:
    """With q = exp(−1/scale), P(|x| ≥ m) = 2qᵐ/(1 + q): a shifted exponential, rounded down."""
    shift = -math.log1p(math.expm1(-1 / scale) / 2)
    draws = np.empty(len(exponentials), dtype=np.int64)
    for i in range(len(draws)):
        size = np.int64((exponentials[i] + shift) * scale)
        draws[i] = -size if signs[i] < 0 else size
    return draws


@cache
def _opendp_laplace(scale: float) -> Any:
    from opendp import domains, measurements, metrics, mod

    mod.enable_features("contrib")
    integers = domains.vector_domain(domains.atom_domain(T="i64"))
    return measurements.make_laplace(integers, metrics.l1_distance(T="i64"), scale)
