"""Welfare on markets that no audit uses, to tell whether a mutant that survived has lost any.

python -m benchmarks.held_out_welfare MECHANISM...
"""

import json
import sys
from functools import partial

import numpy as np

from benchmarks.welfare import random_market
from privmatch import InputError, allocate
from privmatch.audit.builtin.lookup import MECHANISMS

SEEDS = 20
MARKETS = {"posted": 30, "auction": 10}
LEAST_LOSS, LEAST_DEVIATIONS = 0.005, 4
"""A loss counts from this share of the sound code's welfare, and this many standard errors."""


def welfare(mechanism):
    """By market, in each run. A market that is refused has none."""
    rng, found = np.random.default_rng(2024), {}
    for _ in range(MARKETS.get(mechanism, MARKETS["auction"])):
        name, market, parameters = random_market(rng, mechanism)
        run = partial(allocate, market, MECHANISMS[mechanism], parameters)
        try:
            sums = [float(market.values_of(run(seed=n).allocation).sum()) for n in range(SEEDS)]
        except InputError:
            sums = [0.0] * SEEDS
        found[f"{mechanism} on {name}"] = sums
    return found


def largest_loss(sound, mutated):
    """The largest loss that counts, and its market; or None."""
    losses = []
    for name, theirs in mutated.items():
        ours, lost = sound[name], np.subtract(sound[name], theirs)
        clear = lost.mean() > LEAST_DEVIATIONS * lost.std(ddof=1) / np.sqrt(len(lost))
        if clear and lost.mean() >= LEAST_LOSS * np.mean(ours):
            losses.append((float(lost.mean() / np.mean(ours)), name))
    return max(losses, default=None)


if __name__ == "__main__":
    json.dump({k: v for name in sys.argv[1:] for k, v in welfare(name).items()}, sys.stdout)
