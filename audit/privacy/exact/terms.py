"""What one noisy value gives away: its law on the data (P) against its law on the neighbour (Q)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np

from privmatch.audit.privacy.exact.laws import Law, Normal, Steps
from privmatch.mechanism.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])
Intervals = tuple[tuple[float, float], ...]

_NEGLIGIBLE = math.log(1e-290)
"""Below this on both sides, a chance may have underflowed, and its ratio means nothing."""
_SLIVER = 1e-12
"""A cell that is narrower than this share of its place is one knot, rounded in two ways."""
_ORDERS = 1 + 2.0 ** np.arange(-8, 12.01, 1 / 32)
_HOPELESS = 1e100
_MOST_STEPS_CACHED, _MOST_SUMMED = 500, 10**6
FEWEST_CELLS = 32


def cached_if(is_small: Callable[[Any], bool]) -> Callable[[Function], Function]:
    """A search meets the same terms again and again, but cannot keep thousands of huge ones."""

    def decorate(function: Function) -> Function:
        cached = lru_cache(maxsize=2_048)(function)
        return cast(
            Function, lambda key, *rest: (cached if is_small(key) else function)(key, *rest)
        )

    return decorate


@dataclass(frozen=True)
class Term:
    first: Law
    second: Law
    move: float = 0.0
    """Q is `second`, moved up by this."""
    parted: Intervals = ()
    """The values at which the two runs part. Each gives its input away."""

    @property
    def gaussian_move(self) -> float | None:
        """In deviations, if this is normal noise and nothing else."""
        is_plain = isinstance(self.first, Normal) and not self.parted
        return abs(self.move) / self.first.scale if is_plain else None

    @property
    def is_symmetric(self) -> bool:
        """Whether exchanging P and Q changes nothing. A law that is moved is always symmetric."""
        return self.first == self.second and not self.parted

    @property
    def is_small(self) -> bool:
        return not isinstance(self.first, Steps) or len(self.first.edges) <= _MOST_STEPS_CACHED

    def largest_loss(self) -> float:
        """The largest |log P/Q|."""
        if self.is_symmetric and (known := self.first.largest_loss(self.move)) is not None:
            return known
        return float(np.abs(np.subtract(*cells(self, FEWEST_CELLS))).max())


@cached_if(lambda term: term.is_small)
def cells(term: Term, count: int) -> Floats:
    """log P (row 0) and log Q (row 1) of intervals, about `count` of them where P/Q varies.

    To report only the interval loses nothing where the ratio is constant, and elsewhere an amount
    that falls as 1/count². An interval where the runs part is two cells, each for one side alone.
    """
    first, second, move = term.first, term.second, term.move
    ends = np.array(term.parted).ravel()
    edges = [first.knots(), second.knots() + move, first.cuts(second.centre + move, count)]
    cuts = np.unique(np.concatenate([*edges, ends, [-np.inf, np.inf]]))
    logs = np.array([first.log_chances(cuts), second.log_chances(cuts - move)])
    place = np.maximum(np.abs(cuts[:-1]), np.abs(cuts[1:]))
    kept = (np.diff(cuts) >= _SLIVER * place) & (logs.max(axis=0) > _NEGLIGIBLE)
    parted = ends.searchsorted(cuts[:-1], "right") % 2 == 1
    given_away = np.full((2, 2), -np.inf)
    np.fill_diagonal(given_away, np.logaddexp.reduce(logs[:, parted], axis=1, initial=-np.inf))
    given_away = given_away[:, given_away.max(axis=0) > -np.inf]
    return np.hstack([logs[:, kept & ~parted], given_away])


@cached_if(lambda term: term.is_small)
def renyi_by_order(term: Term, count: int) -> Floats:
    """D_α/α for α = 1 and each larger order, of P from Q (row 0) and of Q from P (row 1)."""
    orders = _ORDERS if count > FEWEST_CELLS else _ORDERS[::8]
    if (move := term.gaussian_move) is not None:  # On whole numbers it is attained at whole α.
        return np.full((2, len(orders) + 1), move * move / 2)
    logs = cells(term, count)
    if not (logs > -_HOPELESS).all():
        return np.full((2, len(orders) + 1), np.inf)
    rows, blocks = (
        [],
        np.array_split(orders, min(1 + logs.size * len(orders) // _MOST_SUMMED, len(orders))),
    )
    for ours, theirs in (logs, logs[::-1]):
        losses = ours - theirs
        moments = np.concatenate([_log_moments(ours, theirs, block) for block in blocks])
        summands = losses + np.expm1(-losses) if np.abs(losses).max() < 1 else losses
        rows.append([np.exp(ours) @ summands, *(moments / (orders - 1) / orders)])
    return np.array(rows)


def _log_moments(ours: Floats, theirs: Floats, orders: Floats) -> Floats:
    """log E_Q[(P/Q)^α]. Small losses would cancel, so they get an equal sum of positive parts."""
    losses = ours - theirs
    tilted = ours + (orders - 1)[:, None] * losses
    top = tilted.max(axis=1)
    moments: Floats = top + np.log(np.exp(tilted - top[:, None]).sum(axis=1))
    small = orders * np.abs(losses).max() < 1
    if small.any():
        excess = np.expm1(orders[small, None] * losses) - orders[small, None] * np.expm1(losses)
        moments[small] = np.log1p(excess @ np.exp(theirs))
    return moments


def least_mu(term: Term, count: int) -> float:
    """The largest Φ⁻¹(P(S)) − Φ⁻¹(Q(S)). The best S is the cells that favour P most."""
    from scipy.special import ndtri_exp

    if term.gaussian_move is not None and not term.first.IS_WHOLE:
        return term.gaussian_move
    logs = cells(term, count)
    if not np.isfinite(logs).all():
        return math.inf
    logs = logs[:, np.argsort(logs[1] - logs[0])]
    inside = np.logaddexp.accumulate(logs, axis=1)[:, :-1]
    outside = np.logaddexp.accumulate(logs[:, ::-1], axis=1)[:, -2::-1]
    scores = ndtri_exp(np.minimum(inside, outside)) * np.where(inside < outside, 1, -1)
    return float((scores[0] - scores[1]).max(initial=0))
