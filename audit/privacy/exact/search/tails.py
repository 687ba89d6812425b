"""Find the noise at which two runs part, so that its chance can be charged to δ.

A threshold is the usual cause: a count of 1 is published if its noise is large enough, and a count
of 0 never is. Each noisy value that can part the runs by itself is steered along its whole range,
and each edge is found by bisection. That gives the chance only if the edges stay where they are
whatever the other noise is, so this is tested too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.exact.laws import Law, Options
from privmatch.audit.privacy.exact.search.trial import ReplayTrial, Tails
from privmatch.mechanism.arrays import Floats, Ints

_LADDER, _MOST_OPTIONS, _MOST_VALUES = 9, 64, 64
_FINEST = 1e-10
_OTHER_SEEDS, _REMEMBERED = 3, 8


class NoChanceError(Exception):
    """The runs part, but not in a way whose chance follows from one value at a time."""


@dataclass
class TailFinder:
    breaks: Callable[[Steering], bool]
    """Whether the runs part, or spend more than the claim, under this steering."""
    base: ReplayTrial
    """Natural noise with which they do neither."""
    reach: float
    remembered: list[float]
    """Shares on both sides of the last few edges. The next pair's are likely to be the same."""
    _edges: list[tuple[int, float, float]] = field(default_factory=list)
    """A value's number, a share that does not break the runs, and one beside it that does."""

    def find(self, broken: ReplayTrial) -> Tails:
        """The tails must explain `broken`, or something else parts the runs too."""
        count = self.base.tapes[0].count
        suspects: dict[int, list[float]] = {}
        for shares in (broken.steering.shares[:count], np.ones(count), np.zeros(count)):
            for id_ in self._culprits(np.flatnonzero(~np.isnan(shares)), shares):
                suspects.setdefault(id_, []).append(float(shares[id_]))
                if len(suspects) > _MOST_VALUES:
                    raise NoChanceError
        if not suspects:
            raise NoChanceError
        tails = {id_: self._intervals(id_, known) for id_, known in suspects.items()}
        self._require_explained(broken, tails)
        self._require_fixed_edges()
        return tails

    def past_an_edge(self) -> Steering:
        id_, _, broken = self._edges[0]
        return self._with({id_: broken})

    def _culprits(self, ids: Ints, shares: Floats) -> list[int]:
        """Those of `ids` that break the runs alone, by halving."""
        if not len(ids) or not self.breaks(self._with(dict(zip(ids, shares[ids], strict=True)))):
            return []
        if len(ids) == 1:
            return [int(ids[0])]
        found = [id_ for half in np.array_split(ids, 2) for id_ in self._culprits(half, shares)]
        if not found or len(found) > _MOST_VALUES:
            raise NoChanceError
        return found

    def _intervals(self, id_: int, known: list[float]) -> tuple[tuple[float, float], ...]:
        law = self.base.tapes[0].draw_of(id_).law
        rungs = min(2 * len(law.edges), 2 * _MOST_OPTIONS) if isinstance(law, Options) else _LADDER
        ladder = [*np.linspace(0, 1, rungs).tolist(), *known, *self.remembered]
        shares = sorted({self._value(law, share): share for share in ladder}.values())
        broken = [self.breaks(self._with({id_: share})) for share in shares]
        if all(broken):
            raise NoChanceError
        ends = [-math.inf] * broken[0]
        for (low, high), (was, now) in zip(pairwise(shares), pairwise(broken), strict=True):
            if was != now:
                ends.append(self._edge(id_, law, *((high, low) if was else (low, high))))
        ends += [math.inf] * broken[-1]
        return tuple(zip(ends[::2], ends[1::2], strict=True))

    def _edge(self, id_: int, law: Law, sound: float, broken: float) -> float:
        """On the side that gives the runs the benefit of the doubt."""
        while abs(sound - broken) > _FINEST:
            if law.IS_WHOLE and abs(self._value(law, sound) - self._value(law, broken)) <= 1:
                break
            middle = (sound + broken) / 2
            sound, broken = (
                (sound, middle) if self.breaks(self._with({id_: middle})) else (middle, broken)
            )
        self._edges.append((id_, sound, broken))
        self.remembered[:] = [*dict.fromkeys([sound, broken, *self.remembered])][:_REMEMBERED]
        return self._value(law, broken) + law.IS_WHOLE * math.copysign(0.5, sound - broken)

    def _require_explained(self, broken: ReplayTrial, tails: Tails) -> None:
        """One of its values lies in a tail, and once all are out of them the runs hold."""
        tape, steering = broken.tapes[0], broken.steering
        values = {id_: tape.values_of(np.array(id_)) for id_ in tails if id_ < tape.count}
        if not any(low <= x <= high for id_, x in values.items() for low, high in tails[id_]):
            raise NoChanceError
        others = {id_: x for id_, x in enumerate(steering.shares.tolist()) if not math.isnan(x)}
        short = {id_: sound for id_, sound, _ in self._edges}
        if self.breaks(replace(self._with(others | short), seed=steering.seed)):
            raise NoChanceError

    def _require_fixed_edges(self) -> None:
        """Just short of every edge the runs must hold, and just past each they must break."""
        short = {id_: sound for id_, sound, _ in self._edges}
        for seed in range(1, _OTHER_SEEDS + 1):
            if self.breaks(self._with(short, seed)):
                raise NoChanceError
            for id_, sound, past in self._edges[seed - 1 :: _OTHER_SEEDS] or self._edges[:1]:
                if not self.breaks(self._with(short | {id_: past}, seed)):
                    raise NoChanceError
                if short[id_] != sound and self.breaks(self._with(short | {id_: sound}, seed)):
                    raise NoChanceError

    def _with(self, shares: dict[int, float], other_seed: int = 0) -> Steering:
        dense = np.full(max(shares) + 1, np.nan)
        dense[list(shares)] = list(shares.values())
        steering = self.base.steering
        return replace(steering.to(dense, self.reach), seed=steering.seed + other_seed)

    def _value(self, law: Law, share: float) -> float:
        return float(law.at(np.array([share]), self.reach)[0])
