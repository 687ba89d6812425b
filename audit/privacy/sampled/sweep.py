"""Glance at many pairs, for a gross leak that only one value or one position shows.

A race spends thousands of runs on a pair, and so can afford only dozens of pairs. A leak that
gives the input away needs a handful of runs, and hundreds of pairs can have those.
"""

from collections.abc import Sequence

import numpy as np

from privmatch.audit.privacy.sampled.pairs import Pair
from privmatch.audit.privacy.sampled.runner import Runner, Sampler

_TWINS = 16
RUNS_A_PAIR = 2 * _TWINS
_MOST_SUSPECTS = 3
_SUSPECT_GAP = 0.6
"""With ε = 1 the gap between two distribution functions is at most 0.46."""


def sweep(runner: Runner, pairs: Sequence[Pair]) -> list[Pair]:
    """The few pairs whose outputs differ most, if they differ grossly."""
    gaps = np.array(list(runner.run("Sweeping", [(pair, _gap) for pair in pairs])))
    widest = np.argsort(-gaps, kind="stable")[:_MOST_SUSPECTS]
    return [pairs[at] for at in widest if gaps[at] >= _SUSPECT_GAP]


def _gap(sampler: Sampler) -> float:
    """The largest Kolmogorov–Smirnov distance between the two inputs, over the output's entries."""
    batches = list(sampler.twins(_TWINS))
    if sampler.errors:
        return 0.0
    data, neighbour = (np.hstack([twins[side].entries for twins in batches]) for side in (0, 1))
    cuts = np.hstack([data, neighbour])[:, :, None]
    below = [(entries[:, None] <= cuts).mean(axis=2) for entries in (data, neighbour)]
    return float(np.abs(below[0] - below[1]).max())
