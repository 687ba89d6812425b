"""What the benchmarks share: timing, peak memory, and the table of results against targets."""

import multiprocessing
import resource
import statistics
import subprocess
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

Value = TypeVar("Value")
Clock = Callable[[], float]


def cpu_time() -> float:
    """CPU seconds of this process and its finished children: the clock for a busy machine."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(
    job: Callable[[], Value], *, repeats: int = 3, clock: Clock = time.perf_counter
) -> tuple[float, Value]:
    """The median seconds of `repeats` runs of `job`, and what the last run returned."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        value = job()
        seconds.append(clock() - start)
    return statistics.median(seconds), value


def output_of(command: Sequence[object]) -> str:
    """Run a whole command, which must succeed, and return its standard output."""
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def in_fresh_process(function: Callable[..., Value], *arguments: Any) -> Value:
    """Call a module-level `function` in a new interpreter."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory(function: Callable[..., object], *arguments: Any) -> int:
    """The most bytes that a module-level `function` holds at once, in a new interpreter.

    This counts Python's objects and NumPy's arrays, and leaves out the interpreter and the imports,
    which would flatter a ratio between two sizes. `function` runs twice, first to load them.
    """
    return in_fresh_process(_traced_peak, function, *arguments)


def peak_resident_memory(command: Sequence[object]) -> int:
    """In bytes, on Linux. Call this in a fresh process, as it counts every child so far."""
    output_of(command)
    return 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss


def _traced_peak(function: Callable[..., object], *arguments: Any) -> int:
    function(*arguments)
    tracemalloc.start()
    function(*arguments)
    return tracemalloc.get_traced_memory()[1]


@dataclass(frozen=True)
class Result:
    """One line of a benchmark's table."""

    job: str
    measured: str
    """The figures behind `ratio`, in words, such as ``"0.8 s against 9.1 s"``."""
    ratio: float
    target: str
    met: bool


def at_least(job: str, measured: str, ratio: float, target: float) -> Result:
    return Result(job, measured, ratio, f"at least {target:g}", ratio >= target)


def at_most(job: str, measured: str, ratio: float, target: float) -> Result:
    return Result(job, measured, ratio, f"at most {target:g}", ratio <= target)


def print_table(results: Iterable[Result]) -> None:
    """Print a Markdown table, each line as soon as it is measured."""
    print("| Job | Measured | Ratio | Target | |\n| --- | --- | --- | --- | --- |", flush=True)
    for result in results:
        verdict = "met" if result.met else "missed"
        cells = (result.job, result.measured, f"{result.ratio:.3g}", result.target, verdict)
        print(f"| {' | '.join(cells)} |", flush=True)
