"""The modules that belong with a user's file, which no other copy may stand in for."""

import ast
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path

from privmatch.mechanism.errors import InputError

_INSTALLED = {"site-packages", "dist-packages"}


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


def project_files(file: Path, source: bytes) -> set[Path]:
    """Those that it imports, at any remove, from anywhere but an installed library.

    Call it once `file` has run, since that may add to the path.
    """
    folders = import_folders(file)

    def find(name: str) -> ModuleSpec | None:
        if (spec := PathFinder.find_spec(name, folders)) is None and name != "privmatch":
            with suppress(ImportError, ValueError):
                spec = find_spec(name)
                places = spec and (spec.submodule_search_locations or [spec.origin or ""])
                if any(_INSTALLED & set(Path(each).parts) for each in places or ()):
                    return None
        return spec

    return {each for _, files in _modules(file, source, find) for each in files} - {file}


def require_own_modules(file: Path, source: bytes) -> None:
    """Refuse a file that imports a module from its `import_folders`, and got another copy.

    The order of the path cannot prevent that once the other copy has been imported.
    """

    def beside(name: str) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, import_folders(file))
        return spec if spec and spec.origin else None  # A bare folder yields to any other copy.

    for spec, _ in _modules(file, source, beside):
        name, own = spec.name, str(spec.origin)
        loaded = getattr(sys.modules.get(name), "__file__", None)
        if loaded is not None and Path(loaded).resolve() != Path(own).resolve():
            raise InputError(
                f"{file.name} needs {own}, but {name!r} is already loaded from {loaded}; "
                "audit this file in a command of its own, or rename the module"
            )


def _modules(
    file: Path, source: bytes, find: Callable[[str], ModuleSpec | None]
) -> Iterator[tuple[ModuleSpec, list[Path]]]:
    """The top-level ones that it imports, at any remove, each with all of its files."""
    pending, seen = set(_imported(source, package_of(file))), set(sys.stdlib_module_names)
    while pending := pending - seen:
        seen.add(name := pending.pop())
        if (spec := find(name)) is None:
            continue
        files = [Path(spec.origin)] if spec.origin and spec.has_location else []
        if folders := spec.submodule_search_locations:
            files = [each for folder in folders for each in Path(folder).rglob("*.py")]
        yield spec, files
        for each in files:
            with suppress(OSError, SyntaxError, ValueError):
                pending.update(_imported(each.read_bytes()))


def _imported(source: bytes, package: Sequence[str] = ()) -> Iterator[str]:
    """The top-level names that `source` imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from package[:1] if node.level else str(node.module).split(".")[:1]
