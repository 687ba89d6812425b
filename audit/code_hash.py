"""Hashes that tie a report to the code that it is about.

One file's hash is its SHA-256. The hash of several is the SHA-256 of what `sha256sum` prints for
them, in the order of their relative paths, so a reviewer can check it without privmatch.
"""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from privmatch.audit.own_modules import import_folders, project_files

_ROOT = Path(__file__).resolve().parents[1]


@cache
def hash_of_privmatch(*packages: str) -> str:
    """Of the Python files in these `packages`, or by default in all three."""
    folders = packages or ("audit", "lp", "mechanism")
    return _hash_of_files(
        (file for each in folders for file in (_ROOT / each).rglob("*.py")), _ROOT
    )


def hashes_of_mechanisms() -> dict[str, str]:
    return {"mechanism/": hash_of_privmatch("mechanism")}


def hashes_of_faults() -> dict[str, str]:
    return {"audit/builtin/": hash_of_privmatch("audit/builtin")}


def hashes_of_users_code(name: str, file: Path, source: bytes) -> dict[str, str]:
    """Of her file, and of the rest of her project that it imports. Libraries are left out."""
    hashes = {name: hashlib.sha256(source).hexdigest()}
    if others := project_files(file, source):
        what = f"the project's files that {name} imports"
        hashes[what] = _hash_of_files(others, Path(import_folders(file)[0]))
    return hashes


def _hash_of_files(files: Iterable[Path], root: Path) -> str:
    listing = hashlib.sha256()
    names = {Path(os.path.relpath(f, root) if f.drive == root.drive else f) for f in files}
    for name in sorted(map(Path.as_posix, names), key=os.fsencode):
        with suppress(OSError):  # Such as an editor's lock file, which Python cannot import either.
            line = f"{hashlib.sha256((root / name).read_bytes()).hexdigest()}  {name}\n"
            listing.update(os.fsencode(line))
    return listing.hexdigest()
