"""Run seeded tasks on this machine or on a cluster, with the same results either way."""

import multiprocessing
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, TypeVar

from privmatch.audit.processes import Backlog, WorkerLostError
from privmatch.mechanism.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

PATIENCE_SECONDS = 1.0
"""Work that ends sooner than this stays in this process: starting others would cost more."""
CONNECT_SECONDS = 10.0
"""How long a cluster may take to answer, or to come by a worker."""
_WINDOW = 32
"""Tasks in flight per worker."""
_terminal = threading.Lock()


@dataclass
class _Patience:
    seconds: float = field(default_factory=lambda: PATIENCE_SECONDS)

    @contextmanager
    def spending(self, when_out: Callable[[], None]) -> Iterator[None]:
        """Count the time in the block. If it runs out there, another thread calls `when_out`."""
        timer, started = threading.Timer(self.seconds, when_out), time.monotonic()
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            self.seconds -= time.monotonic() - started


@dataclass(frozen=True)
class Workers:
    """Where an audit's runs take place: in processes on this machine, or on a Dask cluster.

    Each task carries its own seed, so the findings do not depend on where it runs.

    Attributes:
        jobs: The most worker processes to use on this machine. With 1, all the work is done in
            the calling process.
        scheduler: The address of a Dask scheduler, as `tcp://HOST:PORT`, to use in place of those
            processes. This needs the `dask` extra. Dask runs whatever code it is sent, so keep
            the scheduler on a network that you trust.

    Raises:
        InputError: `jobs` is below 1.
    """

    jobs: int = 1
    scheduler: str | None = None
    _prepare: tuple[Callable[[], object], ...] = field(default=(), repr=False, kw_only=True)
    """What another process must call before it can unpickle a task."""
    _patience: _Patience = field(default_factory=_Patience, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise InputError(f"--jobs is {self.jobs}; give a whole number, 1 or more")

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        *,
        label: str = "",
        total: int | None = None,
        if_lost: Callable[[Task, Exception], Result] | None = None,
    ) -> Generator[Result, None, None]:
        """Results in the order of `tasks`, of which only a few are in flight at once.

        A task whose process dies is run again. If that keeps happening on this machine, `if_lost`
        gives its result, or else `WorkerLostError` is raised.
        """
        in_a_worker = multiprocessing.current_process().name != "MainProcess"
        if total is None and isinstance(tasks, Sized):
            total = len(tasks)
        if self._prepare:
            function = _Prepared(tuple(map(_CalledOnArrival, self._prepare)), function)
        if self.scheduler is not None:
            results = _on_cluster(function, iter(tasks), self.scheduler)
        elif self.jobs == 1 or total == 1 or in_a_worker:
            results = (function(task) for task in tasks)
        else:
            results = self._on_processes(function, iter(tasks), if_lost)
        watched = sys.stderr.isatty() and not in_a_worker
        return _with_progress(results, label, total) if watched else results

    def preparing(self, calls: Iterable[Callable[[], object]]) -> "Workers":
        """These workers, with `calls` made wherever a task arrives: to load a user's classes."""
        calls = tuple(calls)
        return replace(self, _prepare=calls) if calls else self

    def _on_processes(
        self,
        function: Callable[[Task], Result],
        tasks: Iterator[Task],
        if_lost: Callable[[Task, Exception], Result] | None,
    ) -> Generator[Result, None, None]:
        """Work here until patience runs out, and from then on in other processes.

        Work here stays on the caller's thread, since a user's function may hold something that is
        tied to it, such as an SQLite connection.
        """
        backlog = Backlog(function, self.jobs)
        try:
            while True:
                backlog.extend(islice(tasks, _WINDOW * self.jobs - len(backlog)))
                if not backlog:
                    return
                if self._patience.seconds > 0:
                    task = backlog.take()
                    with self._patience.spending(when_out=backlog.send_beside_work):
                        result = function(task)
                else:
                    try:
                        result = backlog.first_result()
                        backlog.take()
                    except WorkerLostError as error:
                        if if_lost is None:
                            raise
                        result = if_lost(backlog.take(), error)
                yield result
        finally:
            backlog.abandon()


@dataclass(frozen=True)
class _CalledOnArrival:
    call: Callable[[], object]

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.call,)


def _arrive(call: Callable[[], object]) -> _CalledOnArrival:
    call()
    return _CalledOnArrival(call)


@dataclass(frozen=True)
class _Prepared:
    """Fields are unpickled in order, and a task after its function."""

    first: tuple[_CalledOnArrival, ...]
    function: Callable[[Any], Any]

    def __call__(self, task: Any) -> Any:
        return self.function(task)


def _on_cluster(
    function: Callable[[Task], Result], tasks: Iterator[Task], address: str
) -> Generator[Result, None, None]:
    """The scheduler keeps each task until its result is read, so it can rerun a lost one."""
    with _connect(address) as client:
        in_flight: deque[Any] = deque()
        window = _WINDOW * _await_threads(client, address)
        while True:
            for task in islice(tasks, window - len(in_flight)):
                in_flight.append(client.submit(_Call(function, task), pure=False))
            if not in_flight:
                return
            yield _await_result(in_flight.popleft(), client, address)


@dataclass(frozen=True)
class _Call:
    """Hides a task from Dask, which would take its tuples and lists for parts of a graph."""

    function: Callable[[Any], Any]
    task: Any

    def __call__(self) -> Any:
        return self.function(self.task)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; pip install 'dask[distributed]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r}; "
            "start one, or check the address (tcp://HOST:PORT)"
        ) from None


def _await_threads(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"--scheduler: the cluster at {address!r} has no workers; start one with `dask worker`"
        ) from None
    return max(1, int(sum(client.nthreads().values())))


def _await_result(future: Any, client: Any, address: str) -> Any:
    while True:
        try:
            return future.result(timeout=CONNECT_SECONDS)
        except TimeoutError:
            if future.status == "error":
                raise
            _await_threads(client, address)
        except CancelledError:
            raise InputError(
                f"--scheduler: the scheduler at {address!r} went away; start it and run again"
            ) from None


def _with_progress(
    results: Iterator[Result], label: str, total: int | None
) -> Generator[Result, None, None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    if not _terminal.acquire(blocking=False):  # A task of another map has tasks of its own.
        yield from results
        return
    try:
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            yield from bar.track(results, total=total, description=escape(label))
    finally:
        _terminal.release()
