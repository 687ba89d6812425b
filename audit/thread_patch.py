"""Replace a function of a library for one thread, while every other thread keeps the real one."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

ONE_AT_A_TIME = threading.RLock()
"""Held by whoever patches a library, lest one undo another's patch."""


@contextmanager
def patched_on_this_thread(
    owner: Any,
    name: str,
    stand_in: Callable[..., Any],
    on_other_thread: Callable[[], None] = lambda: None,
) -> Iterator[None]:
    """Nothing is patched if `owner` has no such function.

    Callers hold `ONE_AT_A_TIME`.
    """
    real, thread = getattr(owner, name, None), threading.get_ident()
    if real is None:
        yield
        return

    def either(*given: Any, **named: Any) -> Any:
        if threading.get_ident() == thread:
            return stand_in(*given, **named)
        on_other_thread()
        return real(*given, **named)

    with mock.patch.object(owner, name, either):
        yield
