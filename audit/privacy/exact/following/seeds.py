"""The generators that a library's mechanisms are given.

The tape supplies their noise, so it would be fresh whatever the seed. But `random_state=42` gives
the same noise in every real run, and two mechanisms with one seed give the same as each other.
"""

import pickle
import random
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

SEEDS_TO_BE_FIXED = 3
"""Two runs can draw the same whole number as a seed by chance."""


@dataclass
class _Use:
    generator: Any
    start: int
    """A hash of its state when this run first used it."""
    draws: int = 0


@dataclass
class SeedWatch:
    _uses: dict[int, _Use] = field(default_factory=dict)
    """In this run, by the `id` of the generator's bits."""
    _seeds: defaultdict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    """For each first state, the seeds of the runs in which a generator had it."""

    def next_place(self, generator: Any, seed: int) -> tuple[int, int] | None:
        """Equal places give equal noise. None if this generator cannot repeat itself."""
        if isinstance(generator, random.SystemRandom):
            return None
        bits = getattr(generator, "bit_generator", getattr(generator, "_bit_generator", generator))
        if (use := self._uses.get(id(bits))) is None:
            use = self._uses[id(bits)] = _Use(generator, hash(state_of(bits)))
        if not self.is_fixed(use.start):
            self._seeds[use.start].add(seed)
        use.draws += 1
        return use.start, use.draws

    def is_fixed(self, start: int) -> bool:
        return len(self._seeds[start]) >= SEEDS_TO_BE_FIXED

    def end_run(self) -> None:
        """Move each generator on, as real noise would, lest one that is kept look fixed."""
        while self._uses:
            self._uses.popitem()[1].generator.random()


def state_of(generator: Any) -> Any:
    is_numpy = isinstance(generator, np.random.BitGenerator)
    return pickle.dumps(generator.state) if is_numpy else generator.getstate()
