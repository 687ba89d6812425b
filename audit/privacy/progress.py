"""A line now and then for a log, which cannot show a progress bar."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, repeat
from typing import Protocol

PAUSES = (5.0, 10.0, 15.0, 30.0, 60.0)
"""Seconds before each line. The last is repeated."""


class RunCounter(Protocol):
    spent: int
    stage: str


@contextmanager
def logging_progress(runner: RunCounter, runs: int) -> Iterator[None]:
    ended, started = threading.Event(), time.monotonic()

    def log() -> None:
        for pause in chain(PAUSES, repeat(PAUSES[-1])):
            if ended.wait(pause):
                return
            print(
                f"privmatch: {runner.spent:,} of at most {runs:,} runs after "
                f"{time.monotonic() - started:.0f} s ({runner.stage.lower()})",
                file=sys.stderr,
                flush=True,
            )

    if sys.stderr is not None and not sys.stderr.isatty():
        threading.Thread(target=log, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
