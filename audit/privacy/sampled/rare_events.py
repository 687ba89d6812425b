"""Look for rare outputs that occur on one input and never on the other.

A rare run that skips its noise leaves such an output. The ranking would overlook it, because it
spreads its runs over many pairs and wants each event seen twice: once to learn it, once to try it.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.confirm import rehearse
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.learning import most_examples
from privmatch.audit.privacy.sampled.outputs import HUGE, MISSING
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.audit.privacy.sampled.scorers.examples import Examples
from privmatch.audit.privacy.sampled.scorers.rules import Condition, Rules
from privmatch.audit.privacy.sampled.scorers.table import FrequencyTable

_MOST_OUTPUTS = 16
_MOST_PAIRS, _FEWEST_RUNS = 12, 400
_FEWEST_SIGHTINGS, _DOUBT = 3, 2
_RARELY_ROUND = 0.01
"""Where a smaller share of the outputs are round numbers, a single one is already a sign."""
_ROUND_BITS = 2**24 - 1
"""The last binary digits of a round number are zero, as noise leaves them once in 2²⁴ runs."""

RareEvent = tuple[float, DirectedEvent | None]
"""How many runs speak for an event, and the event."""


def find_rare_event(runner: Runner, pair: Pair, runs: int) -> DirectedEvent | None:
    """Spend at most `runs`, in windows that fit in memory, and keep the event seen most."""
    windows = -(-runs // (2 * most_examples(runner.view(pair)))) or 1
    jobs = [(pair, partial(_look, runs // (2 * windows)))] * windows
    return max(runner.run("Seeking rare outputs", jobs), key=lambda each: each[0])[1]


def pair_with_rare_leak(
    runner: Runner, claim: Claim, pairs: Sequence[Pair], runs: int
) -> Pair | None:
    """Share `runs` among the first `pairs`, and give half as many again to the most suspect.

    A threshold that is too low shows only where a group is nearly empty, and there only seldom.
    """
    pairs = pairs[: min(runs // _FEWEST_RUNS, _MOST_PAIRS)]
    each = runs // (2 * len(pairs) or 1)
    jobs = [(pair, partial(_look, min(each, most_examples(runner.view(pair))))) for pair in pairs]
    seen = zip(pairs, list(runner.run("Seeking rare outputs", jobs)), strict=True)
    pair, (hits, event) = max(seen, key=lambda entry: entry[1][0], default=(None, (0, None)))
    if pair is None or event is None or hits < _FEWEST_SIGHTINGS:
        return None
    experiment = Experiment(pair, [event], runs // 2, 0.5)
    found = rehearse(runner, experiment, experiment.runs, "Seeking rare outputs")[0]
    likely, unlikely = found[event.side] + 0.5, found[1 - event.side] + 0.5
    likely = max(likely - _DOUBT * likely**0.5, 0.5)
    ratio = likely / (unlikely + _DOUBT * unlikely**0.5)
    shown = claim.strength_shown(np.array(min(4 * likely / runs, 1)), np.log(np.array(ratio)))
    return pair if shown > claim.strength else None


def _look(runs: int, sampler: OutputSampler) -> RareEvent:
    # Independent runs have twice the chances that same-seed runs have of meeting something rare.
    parts = [Examples.of(batch, side) for side in (0, 1) for batch in sampler.batches(side, runs)]
    if sampler.errors or not parts:
        return 0, None
    examples = Examples.merged(parts)
    found = [each for side in (0, 1) for find in _FINDERS for each in find(examples, side)]
    return max(found, key=lambda each: each[0], default=(0, None))


def _atoms(examples: Examples, side: int) -> Iterator[RareEvent]:
    """Outputs that repeat, or that are round numbers among noisy ones."""
    entries = examples.outputs.entries
    is_round = ((entries.view(np.uint64) & _ROUND_BITS == 0) | (entries == MISSING)).all(axis=0)
    is_sign = is_round & (np.average(is_round, weights=examples.totals) < _RARELY_ROUND)
    signs = (examples.counts[side] + is_sign) * (examples.counts[1 - side] == 0)
    found = np.flatnonzero(signs >= max(2, signs.max() / 2))
    if len(found):
        found = found[np.argsort(-signs[found], kind="stable")[:_MOST_OUTPUTS]]
        table = FrequencyTable(entries[:, found].T, np.ones(len(found)))
        yield float(signs.max()), DirectedEvent(Event(table, 0.5, above=True), side)


def _outliers(examples: Examples, side: int) -> Iterator[RareEvent]:
    """Entries that miss the other input's range by more than half its width. NaN is one."""
    on_other = examples.counts[1 - side] > 0
    for column, values in enumerate(examples.outputs.entries):
        seen = values[on_other]
        numbers = seen[seen != MISSING]
        low, high = (numbers.min(), numbers.max()) if len(numbers) else (MISSING, MISSING)
        margin = min((high - low) / 2, HUGE)
        usual = Condition(column, float(np.nextafter(low - margin, -np.inf)), float(high + margin))
        outside = Rules({(usual,): -1.0})
        if 0 < len(numbers) < len(seen):
            outside.weights[(Condition(column, None, MISSING),)] = -1.0
        event = Event(outside, -0.5, above=True)
        if hits := examples.counts[side, outside.score(examples.outputs) > event.cut].sum():
            yield float(hits), DirectedEvent(event, side)


_FINDERS = (_atoms, _outliers)
