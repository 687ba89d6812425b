"""One task's source of outputs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.entries import Entries
from privmatch.audit.privacy.sampled.outputs import ObserverView, Outputs
from privmatch.audit.privacy.sampled.subject import RaisedError, Subject
from privmatch.mechanism.errors import InputError

_BATCH_CELLS = 2**17
"""Numbers drawn in one call: a megabyte, which stays in the processor's cache."""


@dataclass
class OutputSampler:
    subject: Subject
    pair: Pair
    view: ObserverView
    rng: np.random.Generator
    runs: int = 0
    errors: dict[int, str] = field(default_factory=dict)
    """What went wrong first on each side, as in "raised KeyError": 0 is the data."""
    misfits: bool = False
    """Whether an output did not fit the shape."""
    batch_shapes: set[tuple[int, tuple[int, ...]]] = field(default_factory=set)
    """The sides, with the shapes of the outputs that came in one array."""

    def batches(self, side: int, runs: int) -> Iterator[Outputs]:
        """The outputs of `runs` runs on one side, or of those before it raises."""
        for size in self._sizes(runs):
            outputs = self._draw(side, size, self.rng)
            if outputs is None:
                return
            yield outputs

    def same_seed(self, runs: int) -> Iterator[tuple[Outputs, Outputs]]:
        """The outputs of `runs` runs on each side, with the same random numbers on both.

        What then differs between the sides is mostly the input's doing, so a small loss shows in
        far fewer runs. They are not independent: they guide the search, and never enter a bound.
        """
        for size in self._sizes(runs):
            seed = self.rng.integers(2**63)
            data, neighbour = (self._draw(s, size, np.random.default_rng(seed)) for s in (0, 1))
            if data is None or neighbour is None:
                return
            yield data, neighbour

    def raises(self, side: int) -> bool:
        return self._draw(side, 1, self.rng) is None

    def entries(self, side: int, runs: int) -> list[Entries]:
        """`runs` outputs taken apart, or none if it raises."""
        try:
            drawn = list(self.subject.entries(self._arguments[side], self.rng, runs))
        except RaisedError as error:
            self.runs += error.runs
            self.errors.setdefault(side, str(error))
            return []
        self.runs += runs
        return [entries for entries, times in drawn for _ in range(times)]

    @cached_property
    def _arguments(self) -> tuple[Any, Any]:
        return self.pair.argument(0), self.pair.argument(1)

    def _sizes(self, runs: int) -> Iterator[int]:
        return cut(runs, max(1, _BATCH_CELLS // max(self.view.width, self.pair.data.size, 4)))

    def _draw(self, side: int, runs: int, rng: np.random.Generator) -> Outputs | None:
        try:
            raw, fit, batch_shape = self.subject.draw(self._arguments[side], rng, runs)
        except RaisedError as error:
            self.runs += error.runs
            self.errors.setdefault(side, str(error))
            return None
        except InputError as error:
            if self.pair.adjacent:
                raise
            self.runs += runs
            self.errors.setdefault(side, str(error))
            return None
        self.runs += runs
        if not fit and not self.pair.adjacent:
            self.errors.setdefault(side, "changed shape")
            return None
        self.misfits |= not fit
        if batch_shape is not None:
            self.batch_shapes.add((side, batch_shape))
        return self.view.see(raw)


def cut(runs: int, size: int) -> Iterator[int]:
    return (min(size, runs - start) for start in range(0, runs, size))
