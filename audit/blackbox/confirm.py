"""The one test of an audit: a fixed pair and a fixed event, on runs that chose neither.

However much the search tried, only this test can reject the claim. So its confidence is that of
the whole audit, with no correction to make.
"""

from dataclasses import dataclass
from functools import partial

from audit.blackbox.claim import Claim
from audit.blackbox.events import Event, Raises
from audit.blackbox.pairs import Pair
from audit.blackbox.runner import Runner, Sampler
from audit.confidence import epsilon_lower_bound, largest_epsilon


@dataclass(frozen=True)
class Experiment:
    pair: Pair
    event: Event | Raises
    """Expected to be likelier on the data than on the neighbour."""
    runs: int
    coin: float
    """The chance that a run uses the data. The rarer the neighbour's hits, the more it needs."""


@dataclass(frozen=True)
class Evidence:
    runs: tuple[int, int]
    hits: tuple[int, int]
    epsilon_lower: float
    epsilon_largest: float
    varied: bool
    """Whether any two outputs differed."""
    errors: dict[int, str]


def confirm(runner: Runner, experiment: Experiment, claim: Claim) -> Evidence:
    pair, event, coin = experiment.pair, experiment.event, experiment.coin
    jobs = [
        (pair, partial(_count, event, part, coin)) for part in runner.split(experiment.runs, pair)
    ]
    runs, hits, seen = [0, 0], [0, 0], set[int]()
    for counts, keys in runner.run("Confirming", jobs, stream=0):
        seen |= keys if len(seen) < 2 else set()
        for side, (side_runs, side_hits) in enumerate(counts):
            runs[side] += side_runs
            hits[side] += side_hits
    errors = runner.errors.get(pair, {})
    test = {"delta": claim.delta, "coin": coin}
    lower = epsilon_lower_bound(hits[0], hits[1], experiment.runs, claim.error_rate, **test)
    if errors and isinstance(event, Event):
        lower = 0.0  # An exception cut some runs short, so the counts are not binomial.
    largest = max(lower, largest_epsilon(experiment.runs, claim.error_rate, **test))
    return Evidence((runs[0], runs[1]), (hits[0], hits[1]), lower, largest, len(seen) > 1, errors)


def _count(
    event: Event | Raises, runs: int, coin: float, sampler: Sampler
) -> tuple[list[tuple[int, int]], set[int]]:
    """Runs and hits on each side, and the hashes of two different outputs if there are two."""
    on_data = int(sampler.rng.binomial(runs, coin))
    counts, seen = [], set[int]()
    for side, side_runs in enumerate((on_data, runs - on_data)):
        hits = 0
        if isinstance(event, Raises):
            # An exception in a batch would speak for many runs at once, so each has its own call.
            hits = sum(sampler.raises(side) for _ in range(side_runs))
        else:
            for outputs in sampler.batches(side, side_runs):
                hits += event.hits(outputs)
                if len(seen) < 2:
                    seen |= {int(outputs.keys.min()), int(outputs.keys.max())}
        counts.append((side_runs, hits))
    return counts, seen
