"""The generators that a library's mechanisms are given.

The tape supplies their noise, so it would be fresh whatever the seed. But `random_state=42` gives
the same noise in every real run, and two mechanisms with one seed give the same as each other.
"""

import pickle
import random
from collections import OrderedDict, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_SEEDS_TO_BE_FIXED = 3
"""Two runs can draw the same whole number as a seed by chance."""
_MOST_REMEMBERED = 4_096


@dataclass
class _Use:
    generator: object
    """Keeping it keeps its `id` unique."""
    run: object
    start: int | None
    """A hash of its first state, or None if it has outlived a run, and so moves on by itself."""
    draws: int = 0


@dataclass
class SeedWatch:
    _uses: OrderedDict[int, _Use] = field(default_factory=OrderedDict)
    _seeds: defaultdict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    """For each first state, the seeds of the runs in which a generator had it."""

    def next_place(self, generator: Any, run: object, seed: int) -> tuple[int, int] | None:
        """Equal places give equal noise. None if this generator cannot repeat itself."""
        if isinstance(generator, random.SystemRandom):
            return None
        bits = getattr(generator, "bit_generator", getattr(generator, "_bit_generator", generator))
        use = self._uses.pop(id(bits), None) or _Use(bits, run, hash(state_of(bits)))
        self._uses[id(bits)] = use
        if len(self._uses) > _MOST_REMEMBERED:
            self._uses.popitem(last=False)
        use.start, use.draws = use.start if use.run is run else None, use.draws + 1
        if use.start is None:
            return None
        if not self.is_fixed(use.start):
            self._seeds[use.start].add(seed)
        return use.start, use.draws

    def is_fixed(self, start: int) -> bool:
        return len(self._seeds[start]) >= _SEEDS_TO_BE_FIXED


def state_of(generator: Any) -> Any:
    is_numpy = isinstance(generator, np.random.BitGenerator)
    return pickle.dumps(generator.state) if is_numpy else generator.getstate()
