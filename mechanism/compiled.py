"""Compile a kernel with Numba: cached on disk, and releasing the GIL.

Numba's own cache notices a change in the kernel's file alone, and raises if it is full or damaged.
An audit must run the code that ships, so here each compiled kernel is one file, named after all
that went into it. Any number of processes and checkouts can share the folder.
"""

import hashlib
import pickle
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import compiler, serialize

from privmatch.mechanism.fingerprint import fingerprint

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def compiled(function: Kernel) -> Kernel:
    """Compile `function` when it is first called, unless the cache has it."""
    return _compile(function, inline="never")


def inlined(function: Kernel) -> Kernel:
    """As `compiled`, for a small step of a hot loop: its callers absorb its body."""
    return _compile(function, inline="always")


def uncounted(function: Kernel) -> Kernel:
    """As `compiled`, for a kernel that makes no array and returns none.

    It skips counting the references to its arguments, which can cost more than its own work.
    """
    return _compile(function, inline="never", _nrt=False)


def _compile(function: Kernel, **options: Any) -> Kernel:
    kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
    kernel._cache = _KernelCache(kernel)
    return cast(Kernel, kernel)


class _KernelCache:
    """What a Numba dispatcher asks of its cache. Whatever goes wrong here costs a compilation."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    @property
    def cache_path(self) -> str:
        return str(numba.config.CACHE_DIR or platformdirs.user_cache_dir("privmatch"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            entry = self._entry(signature, context.codegen())
            stored = entry.read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(entry, payload):  # Damaged machine code could do anything.
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.lifted or result.library.has_dynamic_globals:
            return  # The code holds addresses in this process.
        with suppress(Exception):
            entry, payload = (
                self._entry(signature, result.codegen),
                serialize.dumps(result._reduce()),
            )
            entry.parent.mkdir(parents=True, exist_ok=True)
            draft = entry.with_suffix(f".{secrets.token_hex(8)}")
            try:
                draft.write_bytes(_checksum(entry, payload) + payload)
                draft.replace(entry)
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """`recompile` calls this. No entry can be out of date, so none is dropped."""

    def _entry(self, signature: Any, codegen: Any) -> Path:
        key = fingerprint(self._kernel, signature, codegen.magic_tuple())
        return Path(self.cache_path, "kernels", f"{self._kernel.__name__}-{key}.nbc")


def _checksum(entry: Path, payload: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + payload).digest()
