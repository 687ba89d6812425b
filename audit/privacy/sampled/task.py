"""A piece of work on one pair, as it goes to a worker and comes back."""

import copy
from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.audit.privacy.sampled.subject import OutOfTimeError
from privmatch.audit.privacy.warned import each_warning_once

Value = TypeVar("Value")


@dataclass(frozen=True)
class SamplingTask(Generic[Value]):
    work: Callable[[OutputSampler], Value]
    sampler: OutputSampler


@dataclass(frozen=True)
class TaskResult(Generic[Value]):
    values: list[Value]
    """The result, unless time ran out."""
    runs: int
    errors: dict[int, str]
    misfits: bool = False
    batch_shapes: Set[tuple[int, tuple[int, ...]]] = frozenset()


def perform(task: SamplingTask[Value]) -> TaskResult[Value]:
    # A cluster may repeat a task, so the task itself must not change.
    sampler = replace(
        task.sampler, rng=copy.deepcopy(task.sampler.rng), errors={}, batch_shapes=set()
    )
    try:
        with each_warning_once():
            value = task.work(sampler)
    except OutOfTimeError as late:
        return TaskResult([], sampler.runs + late.runs, {})
    return TaskResult([value], sampler.runs, sampler.errors, sampler.misfits, sampler.batch_shapes)
