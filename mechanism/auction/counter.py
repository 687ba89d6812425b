"""The binary counter of Chan, Shi and Song (the paper's Appendix A), for several streams at once.

At time t = 1, 2, ... a counter releases one noisy node: the sum of its bits over (t′, t], where t′
is t with its lowest set bit cleared. The noisy total at t is the noisy total at t′ plus that node.
Up to a horizon H, a bit enters at most ⌊log₂ H⌋ + 1 nodes.

The published count is the running maximum of the noisy totals. It never falls, as the auctions
need, and it is within E of the truth whenever every noisy total is.
"""

from typing import NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.compiled import compiled, inlined

NO_BIT = -1


class Counters(NamedTuple):
    """One column per stream. `totals` and `true_at` are secret; the rest follows from releases."""

    totals: Ints
    true_at: Ints
    """Row d: the true totals at the latest time with d set bits. Time t′ has one fewer than t."""
    noisy_at: Ints
    """Row d: the noisy totals at that time."""
    counts: Ints
    """The published counts (c)."""
    rises: Ints
    """Rows of (time, stream, count): the changes in `counts` since they were last collected."""
    risen: Ints
    """One number: how many rows of `rises` are in use."""


def tree_levels(horizon: int) -> int:
    """The most nodes that one bit enters: ⌊log₂ H⌋ + 1."""
    return max(horizon, 1).bit_length()


@compiled
def new_counters(streams: int, levels: int, steps: int) -> Counters:
    """Counters at time 0, whose rises must be collected at least every `steps` steps."""
    return Counters(
        np.zeros(streams, np.int64),
        np.zeros((levels + 1, streams), np.int64),
        np.zeros((levels + 1, streams), np.int64),
        np.zeros(streams, np.int64),
        np.empty((steps * streams, 3), np.int64),
        np.zeros(1, np.int64),
    )


@inlined
def feed(counters: Counters, time: int, stream: int, nodes: Ints, step: int) -> None:
    """Feed 1 to `stream` (or `NO_BIT`) and 0 to the others.

    ``nodes[step]`` holds each stream's noise on entry, and its released node on return.
    """
    totals, true_at, noisy_at, counts, rises, risen = counters
    if stream != NO_BIT:
        totals[stream] += 1
    depth = _set_bits(time)
    for j in range(len(totals)):
        nodes[step, j] += totals[j] - true_at[depth - 1, j]
        true_at[depth, j] = totals[j]
        noisy_at[depth, j] = noisy_at[depth - 1, j] + nodes[step, j]
        if noisy_at[depth, j] > counts[j]:
            counts[j] = noisy_at[depth, j]
            rises[risen[0], 0], rises[risen[0], 1], rises[risen[0], 2] = time, j, counts[j]
            risen[0] += 1


@compiled
def feed_bits(counter: Counters, elapsed: int, bits: Ints, nodes: Ints) -> None:
    """Feed `bits` to a lone counter that has run for `elapsed` steps."""
    for step in range(len(bits)):
        feed(counter, elapsed + step + 1, 0 if bits[step] else NO_BIT, nodes, step)


def collect_rises(counters: Counters) -> Ints:
    """Take the changes in the counts, which makes room for more."""
    rises = counters.rises[: int(counters.risen[0])].copy()
    counters.risen[0] = 0
    return rises


@compiled
def _set_bits(time: int) -> int:
    bits = 0
    while time:
        time &= time - 1
        bits += 1
    return bits
