"""Write a set of files whole or not at all."""

import os
import secrets
import signal
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from privmatch.mechanism.errors import InputError

Contents = bytes | Iterable[bytes]


def require_folder(folder: Path) -> None:
    """Refuse, before any work is done, a `folder` that could not be written to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing}: this is not a folder; give --out a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: this folder is read-only; give --out another")


def write_together(
    folder: Path, files: Mapping[str, Contents], *, private: Collection[str] = ()
) -> None:
    """Write `files` by their names under `folder`. `private` ones are for their owner alone.

    All are first written out under temporary names, so a full disk or Ctrl-C up to then leaves
    earlier files as they were. Ctrl-C waits while they are renamed.
    """
    drafts: dict[Path, Path] = {}
    target = folder
    try:
        for name, contents in files.items():
            target = folder / name
            if target.is_dir():
                raise InputError(f"{target}: a folder is in the way; move it, or change --out")
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
            _write(drafts[target], contents, 0o600 if name in private else 0o666)
        with _interrupt_deferred():
            for target, draft in drafts.items():
                draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror}); free some space, or change --out"
        ) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _write(path: Path, contents: Contents, mode: int) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.writelines([contents] if isinstance(contents, bytes) else contents)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield  # Python interrupts the main thread only.
        return
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)
