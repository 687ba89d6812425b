"""Make one Ctrl-C end a command, in silence."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from privmatch.audit.findings import Finding

_REPEAT_SECONDS = 1.0
_acknowledged = threading.Event()


class AuditInterrupt(KeyboardInterrupt):
    """Ctrl-C, with what the audit had found by then."""

    def __init__(self, finding: "Finding") -> None:
        super().__init__(f"{finding.verdict}: {finding.summary}")
        self.finding = finding


def acknowledge_interrupt() -> None:
    """The interrupt has arrived, so stop repeating it: the caller has a little left to do."""
    _acknowledged.set()


@contextmanager
def ending_on_interrupt() -> Iterator[None]:
    """Raise KeyboardInterrupt if Ctrl-C was pressed, whatever became of the first one.

    Python prints and drops an exception raised in a finaliser or in a callback from C, and compiled
    code may turn it into another. So the interrupt is repeated until the block has ended.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    ended, pressed, report = threading.Event(), False, sys.unraisablehook

    def repeat() -> None:
        while not ended.wait(_REPEAT_SECONDS) and not _acknowledged.is_set():
            if sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:  # Only a signal to the main thread itself wakes it from a wait.
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        if not pressed:
            pressed, sys.unraisablehook = True, lambda unraisable: None
            _acknowledged.clear()
            threading.Thread(target=repeat, daemon=True).start()
        if not ended.is_set():
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        ended.set()
        if pressed:
            from privmatch.audit.processes import POOL

            POOL.stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = report
        if pressed:
            raise KeyboardInterrupt
