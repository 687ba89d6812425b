"""The modules that belong with a user's file, which no other copy may stand in for."""

import ast
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from itertools import takewhile
from pathlib import Path

from privmatch.mechanism.errors import InputError


def package_of(file: Path) -> list[str]:
    """The parts of the dotted name of the package that holds `file`: none for a plain script."""
    folders = takewhile(
        lambda folder: folder.name.isidentifier() and (folder / "__init__.py").is_file(),
        file.parents,
    )
    return [folder.name for folder in folders][::-1]


def import_folders(file: Path) -> list[str]:
    """The one that holds its package, and its own."""
    return list(dict.fromkeys(map(str, [file.parents[len(package_of(file))], file.parent])))


def own_modules(file: Path, source: bytes) -> Iterator[tuple[str, Path, list[Path]]]:
    """Those in its `import_folders` that it imports, at any remove: name, origin and all files."""
    folders = import_folders(file)
    pending, seen = set(_imported(source, package_of(file))), set(sys.stdlib_module_names)
    while pending := pending - seen:
        seen.add(name := pending.pop())
        spec = PathFinder.find_spec(name, folders)
        if spec is None or spec.origin is None:
            continue
        own = Path(spec.origin)
        files = list(own.parent.rglob("*.py")) if spec.submodule_search_locations else [own]
        yield name, own, files
        for each in files:
            with suppress(OSError, SyntaxError, ValueError):
                pending.update(_imported(each.read_bytes()))


def require_own_modules(file: Path, source: bytes) -> None:
    """Refuse a file that imports one of its `own_modules`, and got another copy.

    The order of the path cannot prevent that once the other copy has been imported.
    """
    for name, own, _ in own_modules(file, source):
        loaded = getattr(sys.modules.get(name), "__file__", None)
        if loaded is not None and Path(loaded).resolve() != own.resolve():
            raise InputError(
                f"{file.name} needs {own}, but {name!r} is already loaded from {loaded}; "
                "audit this file in a command of its own, or rename the module"
            )


def _imported(source: bytes, package: Sequence[str] = ()) -> Iterator[str]:
    """The top-level names that `source` imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from package[:1] if node.level else str(node.module).split(".")[:1]
