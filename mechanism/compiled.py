"""Compile a kernel with Numba: cached on disk, and releasing the GIL.

Numba discards a cached kernel only when the kernel's own file changes, so one that calls a kernel
in another file would go on running that file's old code. An audit must run the code that ships, so
each cache folder here is named after every file that the kernel can reach.
"""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_sources_of: dict[str, set[str]] = {}


def compiled(function: Kernel) -> Kernel:
    """Compile `function`. Import the kernels that it calls by name, not through their module."""
    return _compile(function, inline="never")


def inlined(function: Kernel) -> Kernel:
    """As `compiled`, for a small step of a hot loop: its callers absorb its body."""
    return _compile(function, inline="always")


def _compile(function: Kernel, inline: str) -> Kernel:
    jit = {"nogil": True, "inline": inline, "error_model": "numpy"}
    chosen = numba.config.CACHE_DIR
    try:
        root = Path(chosen or platformdirs.user_cache_dir("privmatch"))
        numba.config.CACHE_DIR = str(root / _digest(function))
        return cast(Kernel, numba.njit(cache=_writable(root), **jit)(function))
    except OSError:  # No source file to name the cache after.
        return cast(Kernel, numba.njit(**jit)(function))
    finally:
        numba.config.CACHE_DIR = chosen


def _digest(function: Callable[..., Any]) -> str:
    sources = {inspect.getfile(function), __file__}
    for value in list(function.__globals__.values()):
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            sources |= _sources_of.get(value.py_func.__module__, set())
    _sources_of[function.__module__] = sources
    contents = b"".join(Path(source).read_bytes() for source in sorted(sources))
    return hashlib.sha256(contents).hexdigest()[:16]


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "writable").touch()
    except OSError:
        return False
    return True
