"""What the search does on a worker: learn scorers on some runs, and try them on others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from privmatch.audit.privacy.sampled.events import Scorer
from privmatch.audit.privacy.sampled.outputs import ObserverView
from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.audit.privacy.sampled.scorers.boosting import fit_rules
from privmatch.audit.privacy.sampled.scorers.examples import Examples, quantile_cuts
from privmatch.audit.privacy.sampled.scorers.linear import WeightedSum
from privmatch.audit.privacy.sampled.scorers.table import FrequencyTable
from privmatch.mechanism.arrays import Floats

FITS: tuple[Callable[[Examples], Scorer | None], ...] = (
    fit_rules,
    FrequencyTable.fit,
    WeightedSum.fit,
)
_MOST_EXAMPLES = 2**16
_MOST_CELLS = 2**20
_QUANTILES = 48


@dataclass(frozen=True, eq=False)
class ScorerCounts:
    """A scorer, and how its scores fell on runs that it did not learn from."""

    scorer: Scorer
    cuts: Floats
    counts: Floats
    """By the bins between the cuts: runs on the data (row 0), runs on the neighbour (row 1), and
    the lower score of each two same-seed runs (row 2), which tells how alike they are."""
    stretched: Floats | None = None
    """The same counts on stretched inputs."""
    stretch: int = 1

    def from_stretched(self, stretch: int) -> "ScorerCounts":
        return replace(self, counts=0 * self.counts, stretched=self.counts, stretch=stretch)


def most_examples(view: ObserverView) -> int:
    """The outputs from each side that are held at once, which bounds the memory in use."""
    return min(_MOST_EXAMPLES, _MOST_CELLS // view.width)


def _gather(runs: int, sampler: OutputSampler) -> Examples | None:
    """Up to `runs` runs on each side. Outputs that often repeat leave room for more."""
    step = most_examples(sampler.view)
    examples = None
    for start in range(0, runs, step):
        parts = [examples] if examples else []
        for same_seed in sampler.same_seed(min(step, runs - start)):
            parts += [Examples.of(outputs, side) for side, outputs in enumerate(same_seed)]
        if sampler.errors:
            return None
        examples = Examples.merged(parts)
        if examples.outputs.runs > step // 2:
            break
    return examples


def learn(runs: int, sampler: OutputSampler) -> list[ScorerCounts]:
    """Fit every kind of scorer to at most `runs` runs on each side."""
    examples = _gather(runs, sampler)
    if examples is None:
        return []
    scorers = []
    for fit in FITS:
        if scorer := fit(examples):
            cuts = _between(scorer.score(examples.outputs), examples.totals)
            scorers.append(ScorerCounts(scorer, cuts, np.zeros((3, len(cuts) + 1))))
    return scorers


def tally(scorers: Sequence[ScorerCounts], runs: int, sampler: OutputSampler) -> list[Floats]:
    """Each scorer's counts over `runs` fresh runs on each side."""
    tallies = [np.zeros_like(scored.counts) for scored in scorers]
    for same_seed in sampler.same_seed(runs):
        for scored, counts in zip(scorers, tallies, strict=True):
            data, neighbour = map(scored.scorer.score, same_seed)
            for row, scores in enumerate((data, neighbour, np.minimum(data, neighbour))):
                below = np.sort(scores).searchsorted(scored.cuts, side="right")
                counts[row] += np.diff(below, prepend=0, append=len(scores))
    return tallies


def _between(scores: Floats, weights: Floats) -> Floats:
    """Cuts midway between scores, so that none hinges on the last digit of a repeated one."""
    distinct = np.unique(scores)
    at = np.unique(distinct.searchsorted(quantile_cuts(scores, weights, _QUANTILES), side="right"))
    padded = np.concatenate([distinct[:1] - 1, distinct, distinct[-1:] + 1])
    return np.asarray((padded[at] + padded[at + 1]) / 2)
