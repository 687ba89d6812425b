"""Run the subject in seeded tasks, and keep count of the runs and of what went wrong.

How work is cut into tasks depends on the budget and the output's shape alone, never on the workers.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from privmatch.audit.privacy.sampled.outputs import ObserverView, Outputs
from privmatch.audit.privacy.sampled.pairs import Pair, show
from privmatch.audit.privacy.sampled.subject import RaisedError, Subject
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError

Value = TypeVar("Value")

_BATCH_CELLS = 2**17
"""Numbers drawn in one call: a megabyte, which stays in the processor's cache."""
_SHORTEST_TASK, _TASK_CELLS = 256, 2**23
"""A task has runs enough to be worth sending, and numbers few enough to be cheap to lose."""
_TASKS = 32


@dataclass
class OutputSampler:
    """One task's source of outputs."""

    subject: Subject
    pair: Pair
    view: ObserverView
    rng: np.random.Generator
    runs: int = 0
    errors: dict[int, str] = field(default_factory=dict)
    """What went wrong first on each side, as in "raised KeyError": 0 is the data."""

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

    def _sizes(self, runs: int) -> Iterator[int]:
        return _cut(runs, max(1, _BATCH_CELLS // max(self.view.width, self.pair.data.size, 4)))

    def _draw(self, side: int, runs: int, rng: np.random.Generator) -> Outputs | None:
        try:
            raw = self.subject.draw(self.pair[side], rng, runs)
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
        return self.view.see(raw)


def _cut(runs: int, size: int) -> Iterator[int]:
    return (min(size, runs - start) for start in range(0, runs, size))


@dataclass(frozen=True)
class _Task(Generic[Value]):
    work: Callable[[OutputSampler], Value]
    sampler: OutputSampler


def _perform(task: _Task[Value]) -> tuple[Value, int, dict[int, str]]:
    # A cluster may repeat a task, so the task itself must not change.
    sampler = replace(task.sampler, rng=copy.deepcopy(task.sampler.rng), errors={})
    return task.work(sampler), sampler.runs, sampler.errors


@dataclass
class Runner:
    subject: Subject
    workers: Workers
    seed: int
    joint: bool = False
    float_bits: bool = False
    spent: int = 0
    errors: dict[Pair, dict[int, str]] = field(default_factory=dict)
    confirmed: Pair | None = None
    """The pair of the last confirmation."""
    _stages: int = 0

    def rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def learn_shape(self, pairs: Sequence[Pair]) -> None:
        """Learn the shape of an output from the first input on which the subject returns one."""
        rng, errors = self.rng(1), []
        for data in (pair[side] for pair in pairs for side in (0, 1)):
            try:
                shape = self.subject.draw(data, rng, 2).shape[1:]
            except RaisedError as error:
                self.spent += error.runs
                errors.append(str(error))
                continue
            self.spent += 2
            return self.expect(shape, len(data) if self.joint else None)
        raise self.refusal(pairs[0], errors[0])

    def expect(self, shape: tuple[int, ...], rows: int | None) -> None:
        name = self.subject.name
        ObserverView(shape).require_usable(name)
        if rows is not None and shape[:1] != (rows,):
            raise InputError(
                f"--joint: {name} returned shape {shape} for {rows} rows; return an entry per row"
            )
        self.subject = replace(self.subject, shape=shape)

    def refusal(self, pair: Pair, error: str) -> InputError:
        return InputError(
            f"{self.subject.name} {error} on both {show(pair.data)} and "
            f"{show(pair.neighbour)}; mend it, or give `privmatch privacy` a --pair that it accepts"
        )

    def subject_for(self, pair: Pair) -> Subject:
        return self.subject

    def exercised(self, pair: Pair, varied: bool) -> bool:
        """Whether `pair` put the subject to work, given whether its outputs `varied`."""
        return varied

    def view(self, pair: Pair) -> ObserverView:
        hidden_row = pair.changed_row() if self.joint else None
        return ObserverView(self.subject.shape or (), hidden_row, self.float_bits)

    def split(self, runs: int, pair: Pair, ways: int = _TASKS) -> Iterator[int]:
        """Cut `runs` into tasks: about `ways` of them, but none very short or very long."""
        longest = _TASK_CELLS // self.view(pair).width
        return _cut(runs, min(max(-(-runs // ways), _SHORTEST_TASK), longest))

    def run(
        self,
        label: str,
        jobs: Sequence[tuple[Pair, Callable[[OutputSampler], Value]]],
        stream: int | None = None,
    ) -> Iterator[Value]:
        """Do each piece of work on its pair. Every call draws afresh, unless it names a stream."""
        self._stages += 1
        key = (2, self._stages) if stream is None else (3, stream)
        tasks = (
            _Task(
                work,
                OutputSampler(self.subject_for(pair), pair, self.view(pair), self.rng(*key, index)),
            )
            for index, (pair, work) in enumerate(jobs)
        )
        results = self.workers.map(_perform, tasks, label=label, total=len(jobs))
        for (pair, _), (value, runs, errors) in zip(jobs, results, strict=True):
            self.spent += runs
            if errors:
                self.errors[pair] = errors | self.errors.get(pair, {})
            yield value
