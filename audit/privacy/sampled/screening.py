"""Screen many pairs for a gross leak that only one value or one position shows.

Ranking takes thousands of runs a pair, and so can afford only dozens of pairs. A leak that
gives the input away needs a handful of runs, and hundreds of pairs can have those.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.learning import most_examples
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.mechanism.arrays import Floats

RUNS_A_PAIR = 32
_MOST_KEPT = 3
_GROSS_GAP = 0.6
"""With ε = 1 the gap between two distribution functions is at most 0.46."""


def screen(runner: Runner, pairs: Sequence[Pair]) -> list[Pair]:
    """The few pairs whose outputs differ most, if they differ grossly."""
    found = gaps(runner, pairs)
    widest = np.argsort(-found, kind="stable")[:_MOST_KEPT]
    return [pairs[at] for at in widest if found[at] >= _GROSS_GAP]


def gaps(runner: Runner, pairs: Sequence[Pair], runs: int = RUNS_A_PAIR) -> Floats:
    """From at most `runs` runs on each pair."""
    found = np.zeros(len(pairs))
    jobs = [(pair, partial(_gap, runs // 2)) for pair in pairs]
    for at, gap in enumerate(runner.run("Screening", jobs)):
        found[at] = gap
        runner.lead = pairs[int(found.argmax())]
    return found


def _gap(runs: int, sampler: OutputSampler) -> float:
    """The largest Kolmogorov–Smirnov distance between the two inputs, over the output's entries."""
    runs = min(runs, most_examples(sampler.view))
    batches = list(sampler.same_seed(runs))
    if sampler.errors:
        return 0.0
    entries = np.hstack([same_seed[side].entries for side in (0, 1) for same_seed in batches])
    order = entries.argsort(axis=1)
    lead = np.where(order < runs, 1, -1).cumsum(axis=1)[:, :-1]
    ranked = np.take_along_axis(entries, order, axis=1)
    return float(np.abs(lead * (ranked[:, 1:] > ranked[:, :-1])).max() / runs)
