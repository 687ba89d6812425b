"""The two kinds of noise call: noise that is added to a value, and a random choice."""

from abc import abstractmethod
from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from privmatch.audit.privacy.exact.laws import Law, Options
from privmatch.audit.privacy.exact.sites import Site
from privmatch.audit.privacy.exact.terms import Term
from privmatch.audit.privacy.exact.transcript import RecordedCall
from privmatch.mechanism.arrays import Bools, Floats, Ints

_ROUNDING, _MOST_FORGIVEN = 8 * np.finfo(float).eps, 1e-5
"""An input is rounded. So this share of it comes off its move, but at most that of the move."""


@dataclass(eq=False)
class NoiseCall(RecordedCall):
    site: Site
    origin: Site
    """Where the noise was drawn."""
    law: Law
    ids: Ints
    """The number of each of its random values. Like the other arrays, it is flat."""
    inputs: Floats | None
    result: Any

    def moves(self, first: Self) -> Floats:
        """How far each input is from the first run's. ∞ if just one of the two is finite."""
        if self.inputs is None or first.inputs is None or self.inputs.shape != first.inputs.shape:
            return np.empty(0)
        with np.errstate(invalid="ignore", over="ignore"):
            moves = self.inputs - first.inputs
        same = (self.inputs == first.inputs) | (np.isnan(self.inputs) & np.isnan(first.inputs))
        return np.where(same, 0, np.where(np.isnan(moves), np.inf, moves))

    @abstractmethod
    def values_moved(self, first: Self) -> int: ...

    @abstractmethod
    def widest_move(self, first: Self) -> tuple[float | None, float | None]:
        """The move that is largest for the scale of its noise, and that scale."""

    @abstractmethod
    def terms(self, first: Self, skipped: Ints) -> Counter[Term]:
        """What it spends, but for the values whose numbers are `skipped`."""


@dataclass(eq=False)
class Sum(NoiseCall):
    """result = inputs + factors × noise."""

    inputs: Floats
    factors: Floats
    shape: tuple[int, ...]
    charged: Bools | None = None
    """In the second run: the entries whose noise was shifted to hide their move."""
    unhidden: Bools | None = None
    """In the second run: the entries whose move no shift of their noise can hide."""

    def __str__(self) -> str:
        count = f"{' × '.join(map(str, self.shape))} values of " * (len(self.ids) != 1)
        scale = self.widest_move(self)[1] or 0
        return (
            f"{count}{self.law.name}{f' of scale {scale:.6g}' * bool(len(self.ids))} at {self.site}"
        )

    def difference(self, other: Any) -> str | None:
        if not (type(other) is Sum and self.shape == other.shape and self.law == other.law):
            return self.unlike(other)
        if not _all_close(self.factors, other.factors):
            at = np.argmax(~np.isclose(self.factors, other.factors, 1e-12, 0, equal_nan=True))
            one, another = (each.factors[at] * each.law.scale for each in (self, other))
            return (
                f"the {self.law.name} at {self.site} has scale {one:.10g} on the data and "
                f"{another:.10g} on the neighbour"
            )
        if not np.array_equal(self.ids, other.ids):
            return f"the two runs add different draws of their noise at {self.site}"
        return None

    def values_moved(self, first: Self) -> int:
        return int(np.count_nonzero(self.moves(first)))

    def widest_move(self, first: Self) -> tuple[float | None, float | None]:
        if not len(self.ids):
            return None, None
        moves, scales = np.abs(self.moves(first)), np.abs(self.factors) * self.law.scale
        with np.errstate(all="ignore"):
            at = np.where(moves > 0, moves / scales, 0).argmax()
        return float(moves[at]), float(scales[at])

    def terms(self, first: Self, skipped: Ints) -> Counter[Term]:
        if self.charged is None:
            return Counter()
        kept = self.charged & ~np.isin(self.ids, skipped) if len(skipped) else self.charged
        ours, theirs = first.inputs[kept], self.inputs[kept]
        doubt = 0 if self.law.IS_WHOLE else _ROUNDING * np.maximum(np.abs(ours), np.abs(theirs))
        moves = np.abs(theirs - ours)
        moves = (moves - np.minimum(doubt, _MOST_FORGIVEN * moves)) / np.abs(self.factors[kept])
        counts = Counter[Term]()
        for move, count in Counter(moves.tolist()).items():
            # Ten digits let equal budgets be recognised.
            if move := round(move) if self.law.IS_WHOLE else float(f"{move:.10g}"):
                counts[Term(self.law, self.law, move)] += count
        return counts


@dataclass(eq=False)
class Pick(NoiseCall):
    """The data sets the law itself, and `result` is drawn from it."""

    scale: float | None = None
    labels: list[Any] | None = None
    """What each option stands for."""

    def __str__(self) -> str:
        times = f"{len(self.ids):,} times " * (len(self.ids) != 1)
        detail = f" of scale {self.scale:.6g}" if self.scale else ""
        if isinstance(self.law, Options):
            detail = f" among {len(self.law.log_density):,} options"
        return f"{times}{self.law.name}{detail} at {self.site}"

    def difference(self, other: Any) -> str | None:
        is_like = type(other) is Pick and self.law.is_like(other.law)
        return None if is_like and np.array_equal(self.ids, other.ids) else self.unlike(other)

    def values_moved(self, first: Self) -> int:
        return len(self.ids) * (self.law != first.law)

    def widest_move(self, first: Self) -> tuple[float | None, float | None]:
        moves = np.abs(self.moves(first))
        return float(moves.max()) if len(moves) else None, self.scale

    def terms(self, first: Self, skipped: Ints) -> Counter[Term]:
        count = self.values_moved(first)
        if count and len(skipped):
            count -= int(np.isin(self.ids, skipped).sum())
        return +Counter({Term(first.law, self.law): count})


def _all_close(one: Floats, other: Floats) -> bool:
    return bool((one == other).all() or np.allclose(one, other, 1e-12, 0, equal_nan=True))
