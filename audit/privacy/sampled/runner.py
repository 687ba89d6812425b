"""Run the subject in seeded tasks, and keep count of the runs and of what went wrong.

How work is cut into tasks depends on the budget and the output's shape alone, never on the workers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, product
from typing import TypeVar

import numpy as np

from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.layout import OutputLayout
from privmatch.audit.privacy.sampled.outputs import ObserverView
from privmatch.audit.privacy.sampled.sampler import OutputSampler, cut
from privmatch.audit.privacy.sampled.subject import OutOfTimeError, RaisedError, Subject
from privmatch.audit.privacy.sampled.task import SamplingTask, TaskResult, perform
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError

Value = TypeVar("Value")

_SHORTEST_TASK, _TASK_CELLS = 256, 2**23
"""A task has runs enough to be worth sending, and numbers few enough to be cheap to lose."""
_TASKS = 32


class OneSidedError(Exception):
    """The subject raised on one side of a pair, and has not on the other."""

    def __init__(self, pair: Pair, side: int) -> None:
        self.pair, self.side = pair, side


class ChangedShapeError(Exception):
    """Outputs are taken apart by name from now on, so what was learned of them no longer fits."""


def _list_entries(runs: int, sampler: OutputSampler) -> OutputLayout:
    return OutputLayout.of(sampler.entries(0, runs), sampler.entries(1, runs))


@dataclass
class Runner:
    subject: Subject
    workers: Workers
    seed: int
    joint: bool = False
    float_bits: bool = False
    spent: int = 0
    errors: dict[Pair, dict[int, str]] = field(default_factory=dict)
    layouts: dict[Pair, OutputLayout] | None = None
    """None for as long as the outputs are arrays of numbers in one shape."""
    searching: bool = False
    """Whether an output that does not fit ends that. Otherwise it is just noted in `misfits`."""
    misfits: bool = False
    tried: set[Pair] = field(default_factory=set)
    """The neighbours that have been run."""
    lead: Pair | None = None
    """The pair that looks worst so far."""
    confirmed: Pair | None = None
    """The pair of the last confirmation."""
    stage: str = "Starting"
    _stages: int = 0
    _batch_shapes: dict[tuple[Pair, int], tuple[int, ...]] = field(default_factory=dict)

    def rng(self, *key: int, seed: int | None = None) -> np.random.Generator:
        entropy = self.seed if seed is None else seed
        return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))

    def learn_shape(self, pairs: Sequence[Pair]) -> None:
        """Learn the shape of an output from the first input on which the subject returns one."""
        rng, errors = self.rng(1), []
        for pair, side in product(pairs, (0, 1)):
            try:
                rows, fit, _ = self.subject.draw(pair.argument(side), rng, 2)
            except RaisedError as error:
                self.spent += error.runs
                errors.append(str(error))
                continue
            self.spent += 2
            self._stay_here_unless_it_used(rng)
            if not (fit and rows.size) or (self.joint and len({len(p.data) for p in pairs}) > 1):
                self.layouts = {}
                return None
            return self.expect(rows.shape[1:], len(pair[side]) if self.joint else None)
        raise self.refusal(pairs[0], errors[0])

    def keep_own_generator_here(self, pair: Pair) -> None:
        """As `learn_shape` does, but with a run that is not counted, and only if it matters."""
        if self.workers.jobs > 1:
            with suppress(RaisedError):
                self.subject_for(pair).draw(pair.argument(0), rng := self.rng(1), 2)
                self._stay_here_unless_it_used(rng)

    def _stay_here_unless_it_used(self, rng: np.random.Generator) -> None:
        """A subject that left `rng` alone may hold a seeded generator, so it stays in one process.

        Each worker would get a copy of that generator, and their runs would repeat one another.
        """
        untouched = rng.bit_generator.state == self.rng(1).bit_generator.state
        if untouched and self.workers.scheduler is None:
            self.workers = Workers()

    def expect(self, shape: tuple[int, ...], rows: int | None) -> None:
        name = self.subject.name
        ObserverView(shape).require_usable(name)
        if rows is not None and shape[:1] != (rows,):
            raise InputError(
                f"--joint: {name} returned shape {shape} for {rows} rows; return an entry per row"
            )
        self.subject = replace(self.subject, shape=shape)

    def list_entries(self, pairs: Sequence[Pair], runs: int) -> None:
        """If outputs are taken apart by name, list each pair's columns from `runs` on each side."""
        if self.layouts is not None and runs > 0:
            jobs = [(pair, partial(_list_entries, runs)) for pair in pairs]
            self.layouts.update(zip(pairs, list(self.run("Reading outputs", jobs)), strict=True))

    def require_no_one_sided_error(self, pairs: Iterable[Pair]) -> None:
        for pair in pairs:
            if len(self.errors.get(pair, ())) == 1:
                raise OneSidedError(pair, *self.errors[pair])

    def refusal(self, pair: Pair, error: str) -> InputError:
        return InputError(
            f"{self.subject.name} {error} in some run on both {pair.shown(0)} and "
            f"{pair.shown(1)}; mend it, or give `privmatch privacy` a --pair that it accepts"
        )

    def subject_for(self, pair: Pair) -> Subject:
        subject = replace(self.subject, hidden_row=self.hidden_row(pair))
        if self.layouts is None:
            return subject
        return replace(subject, shape=None, layout=self.layouts.get(pair, OutputLayout()))

    def hidden_row(self, pair: Pair) -> int | None:
        return pair.changed_row() if self.joint else None

    def exercised(self, pair: Pair, varied: bool) -> bool:
        """Whether `pair` put the subject to work, given whether its outputs `varied`."""
        return varied

    def view(self, pair: Pair) -> ObserverView:
        if (layout := self.subject_for(pair).layout) is not None:
            return layout.view(self.float_bits)
        return ObserverView(self.subject.shape or (), self.hidden_row(pair), self.float_bits)

    def split(self, runs: int, pair: Pair, ways: int = _TASKS) -> Iterator[int]:
        """Cut `runs` into tasks: about `ways` of them, but none very short or very long."""
        longest = _TASK_CELLS // self.view(pair).width
        return cut(runs, min(max(-(-runs // ways), _SHORTEST_TASK), longest))

    def run(
        self,
        label: str,
        jobs: Sequence[tuple[Pair, Callable[[OutputSampler], Value]]],
        stream: int | None = None,
        seed: int | None = None,
    ) -> Iterator[Value]:
        """Do each piece of work on its pair. Every call draws afresh, unless it names a stream."""
        self._stages, self.stage = self._stages + 1, label
        key = (2, self._stages) if stream is None else (3, stream)
        rngs = (self.rng(*key, index, seed=seed) for index in count())
        tasks = (
            SamplingTask(
                work, OutputSampler(self.subject_for(pair), pair, self.view(pair), next(rngs))
            )
            for pair, work in jobs
        )
        results = self.workers.map(perform, tasks, label=label, total=len(jobs))
        with closing(results):  # So that an exception here frees the workers at once.
            for (pair, _), done in zip(jobs, results, strict=True):
                self.spent += done.runs
                if not done.values:
                    self.spent += sum(other.runs for other in results)
                    raise OutOfTimeError
                self._note(pair, done)
                yield done.values[0]

    def _note(self, pair: Pair, done: TaskResult[Value]) -> None:
        if pair.adjacent:
            self.tried.add(pair)
        if done.errors:
            self.errors[pair] = done.errors | self.errors.get(pair, {})
        self._require_steady_shapes(pair, done.batch_shapes)
        self.misfits |= done.misfits
        if done.misfits and self.searching:
            self.layouts, self.tried = {}, set()
            raise ChangedShapeError

    def _require_steady_shapes(self, pair: Pair, shapes: Set[tuple[int, tuple[int, ...]]]) -> None:
        """Runs that share a random shape, as when padded to the longest, are not independent."""
        for side, shape in sorted(shapes):
            if (first := self._batch_shapes.setdefault((pair, side), shape)) != shape:
                raise InputError(
                    f"{self.subject.name} returned a changing shape on {pair.shown(side)}: "
                    f"{first}, then {shape}; pad every batch to one shape, or return a list"
                )
