"""The test itself: a fixed pair and fixed events, on runs that chose neither.

However much the search tried, it cannot reject the claim, so the confidence of this test is that of
the whole audit. Its events, of which there are one or two, and its curve share the error rate.

The runs are cut into tasks beforehand. The first so many tasks are a sample of fixed size too, and
each such sample has an equal part of the error rate for early looks. So the runs may end after any
task, for any reason, and the chance that any of the looks is wrong stays within that rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.mechanism.arrays import Ints

INTERRUPTED_SHARE = 0.005
"""After Ctrl-C, an audit that planned no early stop has this much error rate on top for its looks,
and as much again for a last test."""
_FIRST_LOOK = 32


@dataclass(frozen=True)
class Confirmation:
    """The largest bound, and the outcome of the event that gave the largest."""

    directed: DirectedEvent
    runs: Sequence[int]
    hits: Sequence[int]
    lower: float
    largest: float
    """The bound that an output which always gave the input away would get."""
    exercised: bool = True
    """Whether the pair put the subject to work, so that a leak could have shown."""
    errors: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Counts:
    runs: Ints
    hits: Ints
    """A row for each event, and a column for each side."""
    bins: Ints
    """A row for each side, over the bins of the curve."""
    outputs: set[int]
    """The hashes of two different outputs, if there are two."""
    tasks: int

    @classmethod
    def none(cls, experiment: Experiment) -> "_Counts":
        bins = len(experiment.curve.cuts) + 1 if experiment.curve else 0
        hits = np.zeros((len(experiment.events), 2), int)
        return cls(np.zeros(2, int), hits, np.zeros((2, bins), int), set(), 0)

    def __add__(self, other: "_Counts") -> "_Counts":
        outputs = self.outputs if len(self.outputs) > 1 else self.outputs | other.outputs
        sums = (self.runs + other.runs, self.hits + other.hits, self.bins + other.bins)
        return _Counts(*sums, outputs, self.tasks + other.tasks)


class Confirming:
    def __init__(self, runner: Runner, experiment: Experiment, claim: Claim) -> None:
        self.runner, self.experiment, self.claim = runner, experiment, claim
        self._total = _Counts.none(experiment)
        self._tasks = list(runner.split(experiment.runs, experiment.pair))
        while experiment.early_share and self._tasks[0] >= 2 * _FIRST_LOOK:
            self._tasks[:1] = [self._tasks[0] // 2, self._tasks[0] - self._tasks[0] // 2]

    @property
    def runs(self) -> int:
        return int(self._total.runs.sum())

    @property
    def finished(self) -> bool:
        return self._total.tasks == len(self._tasks)

    @property
    def share(self) -> float:
        """What the events' shares are multiplied by, for a look at the tasks that are done."""
        early = self.experiment.early_share or INTERRUPTED_SHARE
        return 1.0 if self.finished else early / len(self._tasks) / self.experiment.final_share

    def run(self) -> None:
        experiment, runner = self.experiment, self.runner
        jobs = [(experiment.pair, partial(_count, experiment, runs)) for runs in self._tasks]
        runner.confirmed = experiment.pair
        for counts in runner.run("Confirming", jobs, stream=0):
            self._total += counts
            if experiment.stop_early and self._largest_bound().lower > self.claim.value:
                return

    def outcome(self) -> Confirmation:
        """Of the tasks that are done."""
        varied = len(self._total.outputs) != 1
        exercised = self.runner.exercised(self.experiment.pair, varied)
        return replace(self._largest_bound(), exercised=exercised)

    def _largest_bound(self) -> Confirmation:
        experiment, total, claim = self.experiment, self._total, self.claim
        error_rate = claim.error_rate * self.share
        errors = self.runner.errors.get(experiment.pair, {})
        outcomes, runs = [], total.runs.tolist()
        for directed, hits in zip(experiment.events, total.hits.tolist(), strict=True):
            side, rate = directed.side, error_rate * directed.share
            coin = (experiment.coin, 1 - experiment.coin)[side]
            lower = claim.lower_bound(
                (hits[side], hits[1 - side]), (runs[side], runs[1 - side]), rate, coin
            )
            if errors and isinstance(directed.event, Event):
                lower = 0.0  # An exception cut some runs short, so the counts are not binomial.
            likely = round(self.runs * coin)
            largest = claim.lower_bound((likely, 0), (likely, self.runs - likely), rate, coin)
            outcomes.append(Confirmation(directed, runs, hits, lower, largest, True, errors))
        best = max(outcomes, key=lambda outcome: outcome.lower)
        lower, curve = best.lower, experiment.curve
        if curve and not errors:
            lower = max(lower, curve.lower_bound(total.bins, claim, error_rate * curve.share))
        return replace(best, lower=lower, largest=max(lower, best.largest))


def rehearse(runner: Runner, experiment: Experiment, runs: int, label: str) -> Ints:
    """Each event's hits on each side, from other random numbers. They enter no bound."""
    parts = runner.split(runs, experiment.pair)
    jobs = [(experiment.pair, partial(_count, experiment, part)) for part in parts]
    return sum(runner.run(label, jobs), _Counts.none(experiment)).hits


def _count(experiment: Experiment, runs: int, sampler: OutputSampler) -> _Counts:
    # One binomial draw stands for a coin toss before every run.
    on_data = int(sampler.rng.binomial(runs, experiment.coin))
    counts = replace(_Counts.none(experiment), runs=np.array([on_data, runs - on_data]), tasks=1)
    scored = [each.event for each in experiment.events if isinstance(each.event, Event)]
    for side, side_runs in enumerate(counts.runs.tolist()):
        if not scored:
            # An exception in a batch would speak for many runs at once, so each has its own call.
            counts.hits[:, side] = sum(sampler.raises(side) for _ in range(side_runs))
            continue
        for outputs in sampler.batches(side, side_runs):
            counts.hits[:, side] += [event.hits(outputs) for event in scored]
            if experiment.curve:
                counts.bins[side] += experiment.curve.count(outputs)
            if len(counts.outputs) < 2:
                counts.outputs.update((int(outputs.keys.min()), int(outputs.keys.max())))
    return counts
