"""Look for outputs that repeat on one input and never occur on the other.

A rare run that skips its noise leaves such an output. The races would overlook it, because they
spread their runs over many pairs and want each event seen twice: once to learn it, once to try it.
"""

from functools import partial

import numpy as np

from audit.blackbox.events import Bet, Event
from audit.blackbox.pairs import Pair
from audit.blackbox.runner import Runner, Sampler
from audit.blackbox.scorers.table import FrequencyTable
from audit.blackbox.study import gather, most_examples

_MOST_OUTPUTS = 16


def scout(runner: Runner, pair: Pair, runs: int) -> Bet | None:
    """Spend at most `runs`, in windows that fit in memory, and keep the plainest sighting."""
    windows = -(-runs // (2 * most_examples(runner.view(pair)))) or 1
    jobs = [(pair, partial(_sight, runs // (2 * windows)))] * windows
    return max(runner.run("Scouting", jobs), key=lambda sighting: sighting[0])[1]


def _sight(runs: int, sampler: Sampler) -> tuple[float, Bet | None]:
    examples = gather(runs, sampler)
    if examples is None:
        return 0, None
    alone = examples.counts * (examples.counts[::-1] == 0)
    side, most = int(alone.max(axis=1).argmax()), float(alone.max())
    if most < 2:
        return 0, None
    found = np.flatnonzero(alone[side] >= max(2, most / 2))
    found = found[np.argsort(-alone[side, found], kind="stable")[:_MOST_OUTPUTS]]
    table = FrequencyTable(examples.outputs.entries[:, found].T, np.ones(len(found)))
    return most, Bet(Event(table, 0.5, above=True), side)
