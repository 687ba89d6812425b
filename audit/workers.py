"""Run seeded tasks on this machine or on a cluster, with the same results either way."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import joblib

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """Where tasks run. A task carries its own seed, so its result does not depend on this."""

    jobs: int = 1
    scheduler: str | None = None
    """The address of a Dask scheduler."""

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        *,
        label: str = "",
        total: int | None = None,
    ) -> Iterator[Result]:
        """Results in the order of `tasks`, of which only a few are in flight at once."""
        parallel = joblib.Parallel(n_jobs=self.jobs, return_as="generator")
        yield from parallel(joblib.delayed(function)(task) for task in tasks)
