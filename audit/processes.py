"""Run tasks in other processes of this machine, which may die, and which ignore Ctrl-C.

The pool is loky's, as joblib ships it. `joblib.Parallel` itself gives up on a dead worker, and
shares its workers with the rest of the program, whatever they have imported.
"""

import multiprocessing.resource_tracker
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

Task = TypeVar("Task")
Result = TypeVar("Result")

_STARTS_WITHOUT_FORK = sys.platform in ("linux", "win32")
"""fork() stops OpenBLAS's threads, and deadlocks if another thread is multiplying matrices."""
_SENT = 2
"""Unfinished tasks in the pool for each worker. With more, loky can raise when it is stopped."""
_TRIES_ALONE = 2
_IDLE_SECONDS = 300
_THREADED_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")


class WorkerLostError(RuntimeError):
    """A task's worker died each time, even with nothing else running."""


class _Pool:
    """Workers are kept from one map to the next, for as long as they would import what we do."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._executor: Any = None
        self._setting: object = None
        self._futures: list[Future[bytes | None]] = []

    def submit(self, jobs: int, function: bytes, task: bytes) -> Future[bytes | None]:
        with self._lock:
            setting = (jobs, Path.cwd(), list(sys.path))
            if setting != self._setting:
                self.stop()
                self._executor, self._setting = _start(jobs), setting
            try:
                with _interrupts_blocked():
                    future = self._executor.submit(_perform, function, task)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            self._futures = [each for each in self._futures if not each.done()] + [future]
            return cast(Future[bytes | None], future)

    def stop(self) -> None:
        with self._lock:
            executor, self._executor, self._setting = self._executor, None, None
            if executor is None:
                return
            for _ in range(100):  # loky raises if it is stopped with a task that it has not queued.
                if all(each.running() or each.done() for each in self._futures):
                    break
                time.sleep(0.01)
            executor.shutdown(kill_workers=True)


POOL = _Pool()


@dataclass
class _Queued(Generic[Task]):
    task: Task
    future: Future[bytes | None] | None = None


class Backlog(Generic[Task, Result]):
    """Tasks in order. One that cannot be pickled, or whose result cannot, runs in this process."""

    def __init__(self, function: Callable[[Task], Result], jobs: int) -> None:
        self._function, self._jobs = function, jobs
        self._pickled: bytes | None = None
        self._entries: deque[_Queued[Task]] = deque()

    def __len__(self) -> int:
        return len(self._entries)

    def extend(self, tasks: Iterable[Task]) -> None:
        self._entries.extend(map(_Queued, tasks))

    def take(self) -> Task:
        """Remove the first task."""
        return self._entries.popleft().task

    def send(self) -> None:
        """Give the workers enough to stay busy."""
        room = _SENT * self._jobs - len(self._unfinished())
        for entry in [each for each in self._entries if each.future is None][:room]:
            entry.future = self._submit(entry.task)

    def send_beside_work(self) -> None:
        """Send from a second thread while the first is in a task, where that is safe."""
        if _STARTS_WITHOUT_FORK:
            self.send()

    def first_result(self) -> Result:
        first = self._entries[0]
        self.send()
        while first.future is None or not first.future.done():
            wait(self._unfinished(), return_when=FIRST_COMPLETED)
            self.send()
        future = self._try_alone(first.task) if _lost(first.future) else first.future
        if (pickled := future.result()) is not None:
            with suppress(Exception):
                return cast(Result, pickle.loads(pickled))
        return self._function(first.task)

    def abandon(self) -> None:
        if self._unfinished():
            POOL.stop()

    def _unfinished(self) -> list[Future[bytes | None]]:
        return [each.future for each in self._entries if each.future and not each.future.done()]

    def _submit(self, task: Task) -> Future[bytes | None]:
        try:
            self._pickled = self._pickled or _dumps(self._function)
            pickled_task = _dumps(task)
        except Exception:
            unsent: Future[bytes | None] = Future()
            unsent.set_result(None)
            return unsent
        return POOL.submit(self._jobs, self._pickled, pickled_task)

    def _try_alone(self, task: Task) -> Future[bytes | None]:
        """One death fails every task in the pool, so it does not tell which one was at fault."""
        POOL.stop()
        for entry in self._entries:
            if entry.future and _lost(entry.future):
                entry.future = None
        for _ in range(_TRIES_ALONE):
            self._entries[0].future = future = self._submit(task)
            if not _lost(future):
                return future
            POOL.stop()
        raise WorkerLostError(
            "a worker process died each time that it ran one task; "
            "look for a crash in compiled code, or too little memory"
        )


def _lost(future: Future[bytes | None]) -> bool:
    from joblib.externals.loky.process_executor import ShutdownExecutorError

    return isinstance(future.exception(), BrokenExecutor | ShutdownExecutorError)


def _dumps(value: object) -> bytes:
    from joblib.externals.loky.backend.reduction import dumps

    return bytes(dumps(value, protocol=pickle.HIGHEST_PROTOCOL))


def _start(jobs: int) -> Any:
    from joblib.externals import loky

    threads = str(max(loky.cpu_count() // jobs, 1))
    limits = [f"{library}_NUM_THREADS" for library in _THREADED_LIBRARIES]
    return loky.ProcessPoolExecutor(
        jobs,
        timeout=_IDLE_SECONDS,
        initializer=_become_worker,
        initargs=(os.getpid(),),
        env={name: os.environ.get(name, threads) for name in [*limits, "VECLIB_MAXIMUM_THREADS"]},
    )


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A process started now inherits the block, so it is deaf from its first instruction."""
    if sys.platform == "win32":
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _become_worker(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # There a launcher may stand between the two.
        threading.Thread(target=end_with_parent, daemon=True).start()


def _perform(pickled_function: bytes, pickled_task: bytes) -> bytes | None:
    """The pickled result, or None if the task could not arrive or its result cannot leave."""
    try:
        function, task = pickle.loads(pickled_function), pickle.loads(pickled_task)
    except Exception:
        return None
    result = function(task)
    try:
        return _dumps(result)
    except Exception:
        return None
