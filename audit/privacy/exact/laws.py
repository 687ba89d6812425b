"""The law of one random value: how to draw it, how to steer it, and the chance of an interval.

A law on whole numbers gives the number k the interval from k − ½ to k + ½.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from privmatch.mechanism.arrays import Floats

_NORMAL_REACH = 12
"""Deviations. The chance beyond them is below 10⁻³²."""
_WIDEST_TABLE = 200
"""With a larger deviation, whole-number normal noise is rounded normal noise to five digits."""


class Law(ABC):
    name: str
    IS_WHOLE: ClassVar[bool] = False
    centre: float = 0.0
    scale: float = 1.0

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Any: ...

    @abstractmethod
    def extremes(self, reach: float) -> tuple[float, float]:
        """The values beyond which lies a chance of about e^−reach, or none."""

    @abstractmethod
    def knots(self) -> Floats:
        """Where the density jumps or bends."""

    @abstractmethod
    def log_chances(self, edges: Floats) -> Floats:
        """Of the intervals between `edges`, which run from −∞ to ∞ and include the knots."""

    def at(self, shares: Floats, reach: float) -> Any:
        """The values that lie these shares of the way from one extreme to the other."""
        low, high = self.extremes(reach)
        values = low + shares * (high - low)
        return values.round().astype(np.int64) if self.IS_WHOLE else values

    def cuts(self, other_centre: float, count: int) -> Floats:
        """Further edges, wherever the ratio to the same law about another centre varies."""
        return np.empty(0)

    def largest_loss(self, move: float) -> float | None:
        """The largest log ratio of this law to itself after a move, if a formula gives it."""
        return None

    def is_like(self, other: "Law") -> bool:
        """Whether the two differ at most in what the data may set."""
        return type(self) is type(other) and math.isclose(self.scale, other.scale, rel_tol=1e-12)


class _Symmetric(Law):
    @abstractmethod
    def log_beyond(self, distances: Floats) -> Floats:
        """The log of the chance of lying more than this far above the centre."""

    def knots(self) -> Floats:
        return self.centre + (np.array([-0.5, 0.5]) if self.IS_WHOLE else np.zeros(1))

    def cuts(self, other_centre: float, count: int) -> Floats:
        return self._on_edges(np.linspace(self.centre, other_centre, count))

    def log_chances(self, edges: Floats) -> Floats:
        offsets = edges - self.centre
        beyond = self.log_beyond(np.abs(offsets))
        near, far = np.maximum(beyond[:-1], beyond[1:]), np.minimum(beyond[:-1], beyond[1:])
        with np.errstate(all="ignore"):
            one_side = np.where(near > far, near + np.log(-np.expm1(far - near)), -np.inf)
            across = np.log1p(-np.exp(near) - np.exp(far))
        return np.where((offsets[:-1] < 0) & (offsets[1:] > 0), across, one_side)

    def _on_edges(self, values: Floats) -> Floats:
        return np.floor(values) + 0.5 if self.IS_WHOLE else values


@dataclass(frozen=True)
class Laplace(_Symmetric):
    """With bounds, it is drawn again until it lies within them."""

    centre: float = 0.0
    scale: float = 1.0
    low: float = -math.inf
    high: float = math.inf

    @property
    def name(self) -> str:  # type: ignore[override]
        return "bounded " * self._is_bounded + "Laplace noise"

    @property
    def _is_bounded(self) -> bool:
        return self.low > -math.inf or self.high < math.inf

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        ends = (np.array([self.low, self.high]) - self.centre) / self.scale
        below, above = -np.sign(ends) * np.expm1(-np.abs(ends))
        signed = below + (rng.random(count) + 2.0**-55) * (above - below)
        values = self.centre - self.scale * np.sign(signed) * np.log1p(
            -np.abs(signed).clip(max=1 - 1e-16)
        )
        return np.asarray(values.clip(self.low, self.high))

    def extremes(self, reach: float) -> tuple[float, float]:
        far = reach * self.scale
        return max(self.centre - far, self.low), min(self.centre + far, self.high)

    def knots(self) -> Floats:
        """With the centre at a bound, the ratio is largest just inside that."""
        inside = 1e-7 * min(self.scale, self.high - self.low)
        centre = min(max(self.centre, self.low + inside), self.high - inside)
        return np.array([self.low, centre, self.centre, self.high])

    def log_beyond(self, distances: Floats) -> Floats:
        return -distances / self.scale - math.log(2)

    def log_chances(self, edges: Floats) -> Floats:
        return _normalised(super().log_chances(edges.clip(self.low, self.high)))

    def largest_loss(self, move: float) -> float | None:
        return None if self._is_bounded else abs(move) / self.scale


@dataclass(frozen=True)
class Geometric(_Symmetric):
    """P(k) is proportional to exp(−|k| / scale)."""

    scale: float
    name = "two-sided geometric noise"
    IS_WHOLE = True

    def sample(self, rng: np.random.Generator, count: int) -> Any:
        up, down = np.floor(self.scale * rng.standard_exponential((2, count))).astype(np.int64)
        return up - down

    def extremes(self, reach: float) -> tuple[float, float]:
        far = math.ceil(reach * self.scale)
        return -far, far

    def log_beyond(self, distances: Floats) -> Floats:
        return -(distances + 0.5) / self.scale - math.log1p(math.exp(-1 / self.scale))

    def largest_loss(self, move: float) -> float:
        return abs(move) / self.scale


@dataclass(frozen=True)
class Normal(_Symmetric):
    scale: float = 1.0
    name = "normal noise"

    def sample(self, rng: np.random.Generator, count: int) -> Any:
        return self.scale * rng.standard_normal(count)

    def extremes(self, reach: float) -> tuple[float, float]:
        far = math.sqrt(2 * reach) * self.scale + self.IS_WHOLE
        return -far, far

    def cuts(self, other_centre: float, count: int) -> Floats:
        around = np.linspace(-_NORMAL_REACH, _NORMAL_REACH, 4 * count) * self.scale
        return self._on_edges(np.concatenate([around, around + other_centre]))

    def log_beyond(self, distances: Floats) -> Floats:
        from scipy.special import log_ndtr

        return np.asarray(log_ndtr(-distances / self.scale))

    def largest_loss(self, move: float) -> float:
        return math.inf if move else 0.0


@dataclass(frozen=True)
class WholeNormal(Normal):
    """P(k) is proportional to exp(−k² / 2·scale²)."""

    name = "whole-number normal noise"
    IS_WHOLE = True

    def sample(self, rng: np.random.Generator, count: int) -> Any:
        if self.scale > _WIDEST_TABLE:
            return super().sample(rng, count).round().astype(np.int64)
        signed = rng.random(count) - 0.5
        sizes = np.searchsorted(-np.exp(self._table), np.abs(signed) - 0.5, "right")
        return np.where(signed < 0, -sizes, sizes)

    def log_beyond(self, distances: Floats) -> Floats:
        if self.scale > _WIDEST_TABLE:
            return super().log_beyond(distances)
        last = len(self._table) - 1
        far = -(((distances + 0.5) / self.scale) ** 2) / 2 - self._log_total
        return np.where(distances < last, self._table[distances.clip(max=last).astype(int)], far)

    @cached_property
    def _weights(self) -> Floats:
        return -((np.arange(math.ceil(40 * self.scale) + 3) / self.scale) ** 2) / 2

    @cached_property
    def _log_total(self) -> float:
        return math.log(2 * np.exp(self._weights).sum() - 1)

    @cached_property
    def _table(self) -> Floats:
        """Entry k is log P(x > k)."""
        return np.asarray(np.logaddexp.accumulate(self._weights[:0:-1])[::-1] - self._log_total)


@dataclass(frozen=True)
class Steps(Law):
    """The density is constant between each two `edges`. It is given as logs, up to a constant."""

    edges: tuple[float, ...]
    log_density: tuple[float, ...]
    name: str = field(default="", compare=False)

    def sample(self, rng: np.random.Generator, count: int) -> Any:
        below = np.append(0, np.exp(self.log_chances(np.array(self.edges))).cumsum())
        shares = rng.random(count) * below[-1]
        at = (below.searchsorted(shares, "right") - 1).clip(max=len(below) - 2)
        if self.IS_WHOLE:
            return at
        within = (shares - below[at]) / np.diff(below)[at]
        return self.knots()[at] + within * np.diff(self.edges)[at]

    def extremes(self, reach: float) -> tuple[float, float]:
        return self.edges[0], self.edges[-1]

    def knots(self) -> Floats:
        return np.array(self.edges)

    def log_chances(self, edges: Floats) -> Floats:
        density = np.array([-np.inf, *self.log_density, -np.inf])
        edges = edges.clip(self.edges[0], self.edges[-1])
        at = self.knots().searchsorted((edges[:-1] + edges[1:]) / 2, "right")
        with np.errstate(divide="ignore"):
            return _normalised(density[at] + np.log(np.diff(edges)))


@dataclass(frozen=True)
class Options(Steps):
    """One of the numbers 0, 1, 2, ..."""

    IS_WHOLE = True

    @classmethod
    def of(cls, log_weights: Floats, name: str) -> "Options":
        edges = np.arange(len(log_weights) + 1) - 0.5
        return cls(tuple(edges.tolist()), tuple(_normalised(log_weights).tolist()), name)

    def at(self, shares: Floats, reach: float) -> Any:
        possible = np.flatnonzero(np.exp(self.log_density) > 0)
        return possible[(shares * len(possible)).astype(int).clip(max=len(possible) - 1)]

    def is_like(self, other: Law) -> bool:
        return isinstance(other, Options) and len(self.edges) == len(other.edges)


def _normalised(logs: Floats) -> Floats:
    logs = logs - logs.max()
    return np.asarray(logs - np.log(np.exp(logs).sum()))
