"""The test itself: a fixed pair and fixed events, on runs that chose neither.

However much the search tried, only this test can reject the claim, so its confidence is that of the
whole audit. Its events, of which there are one or two, share the error rate between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from privmatch.audit.confidence import epsilon_lower_bound, largest_epsilon
from privmatch.audit.privacy.sampled.claim import Claim
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event
from privmatch.audit.privacy.sampled.pairs import Pair
from privmatch.audit.privacy.sampled.runner import OutputSampler, Runner
from privmatch.mechanism.arrays import Ints


@dataclass(frozen=True)
class Experiment:
    pair: Pair
    events: Sequence[DirectedEvent]
    runs: int
    coin: float
    """The chance that a run uses the data. The side with fewer hits needs more runs."""


@dataclass(frozen=True)
class Confirmation:
    """The outcome of the event that gave the largest bound."""

    directed: DirectedEvent
    runs: Sequence[int]
    hits: Sequence[int]
    epsilon_lower: float
    epsilon_largest: float
    exercised: bool
    """Whether the pair put the subject to work, so that a leak could have shown."""
    errors: dict[int, str]


@dataclass
class _Counts:
    runs: Ints
    hits: Ints
    """A row for each event, and a column for each side."""
    outputs: set[int] = field(default_factory=set)
    """The hashes of two different outputs, if there are two."""

    def note(self, outputs: set[int]) -> None:
        if len(self.outputs) < 2:
            self.outputs |= outputs


def confirm(runner: Runner, experiment: Experiment, claim: Claim) -> Confirmation:
    pair, events = experiment.pair, experiment.events
    parts = runner.split(experiment.runs, pair)
    jobs = [(pair, partial(_count, events, part, experiment.coin)) for part in parts]
    total = _Counts(np.zeros(2, int), np.zeros((len(events), 2), int))
    for counts in runner.run("Confirming", jobs, stream=0):
        total.runs += counts.runs
        total.hits += counts.hits
        total.note(counts.outputs)

    runner.confirmed, exercised = pair, runner.exercised(pair, len(total.outputs) != 1)
    errors, outcomes = runner.errors.get(pair, {}), []
    for directed, hits in zip(events, total.hits.tolist(), strict=True):
        error_rate = claim.error_rate * directed.share
        test = {"delta": claim.delta, "coin": (experiment.coin, 1 - experiment.coin)[directed.side]}
        likely, unlikely = hits[directed.side], hits[1 - directed.side]
        lower = epsilon_lower_bound(likely, unlikely, experiment.runs, error_rate, **test)
        if errors and isinstance(directed.event, Event):
            lower = 0.0  # An exception cut some runs short, so the counts are not binomial.
        largest = max(lower, largest_epsilon(experiment.runs, error_rate, **test))
        outcomes.append(
            Confirmation(directed, total.runs.tolist(), hits, lower, largest, exercised, errors)
        )
    return max(outcomes, key=lambda outcome: outcome.epsilon_lower)


def _count(
    events: Sequence[DirectedEvent], runs: int, coin: float, sampler: OutputSampler
) -> _Counts:
    # One binomial draw stands for a coin toss before every run.
    on_data = int(sampler.rng.binomial(runs, coin))
    counts = _Counts(np.array([on_data, runs - on_data]), np.zeros((len(events), 2), int))
    scored = [directed.event for directed in events if isinstance(directed.event, Event)]
    for side, side_runs in enumerate(counts.runs.tolist()):
        if not scored:
            # An exception in a batch would speak for many runs at once, so each has its own call.
            counts.hits[:, side] = sum(sampler.raises(side) for _ in range(side_runs))
            continue
        for outputs in sampler.batches(side, side_runs):
            counts.hits[:, side] += [event.hits(outputs) for event in scored]
            if len(counts.outputs) < 2:
                counts.note({int(outputs.keys.min()), int(outputs.keys.max())})
    return counts
