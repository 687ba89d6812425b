"""Screen many pairs for a gross leak that only one value or one position shows.

Ranking takes thousands of runs a pair, and so can afford only dozens of pairs. A leak that
gives the input away needs a handful of runs, and hundreds of pairs can have those.
"""

from collections.abc import Sequence

import numpy as np

from privmatch.audit.privacy.sampled.pairs import Pair
from privmatch.audit.privacy.sampled.runner import OutputSampler, Runner
from privmatch.mechanism.arrays import Floats

_SAME_SEED_RUNS = 16
RUNS_A_PAIR = 2 * _SAME_SEED_RUNS
_MOST_KEPT = 3
_GROSS_GAP = 0.6
"""With ε = 1 the gap between two distribution functions is at most 0.46."""


def screen(runner: Runner, pairs: Sequence[Pair]) -> list[Pair]:
    """The few pairs whose outputs differ most, if they differ grossly."""
    found = gaps(runner, pairs)
    widest = np.argsort(-found, kind="stable")[:_MOST_KEPT]
    return [pairs[at] for at in widest if found[at] >= _GROSS_GAP]


def gaps(runner: Runner, pairs: Sequence[Pair]) -> Floats:
    return np.array(list(runner.run("Screening", [(pair, _gap) for pair in pairs])))


def _gap(sampler: OutputSampler) -> float:
    """The largest Kolmogorov–Smirnov distance between the two inputs, over the output's entries."""
    batches = list(sampler.same_seed(_SAME_SEED_RUNS))
    if sampler.errors:
        return 0.0
    data, neighbour = (
        np.hstack([same_seed[side].entries for same_seed in batches]) for side in (0, 1)
    )
    cuts = np.hstack([data, neighbour])[:, :, None]
    below = [(entries[:, None] <= cuts).mean(axis=2) for entries in (data, neighbour)]
    return float(np.abs(below[0] - below[1]).max())
