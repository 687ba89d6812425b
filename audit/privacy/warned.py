"""Keep a library that warns on every run from filling a log.

Python shows a warning once for each line of code, but forgets which it has shown whenever anything
changes the filters, as scikit-learn does on each call.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_shown: set[tuple[type[Warning], str, int]] = set()


@contextmanager
def each_warning_once() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # The hook is shared by all.
        yield
        return
    show = warnings.showwarning

    def show_if_new(message: Any, kind: type[Warning], file: str, line: int, *rest: Any) -> None:
        if (kind, file, line) not in _shown:
            _shown.add((kind, file, line))
            show(message, kind, file, line, *rest)

    warnings.showwarning = show_if_new  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = show
