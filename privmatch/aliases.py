"""Keep `import mechanism`, `import lp` and `import audit` working, for programs that use them.

privmatch itself never imports those names, so a project is free to have its own.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import privmatch


def forward(package: str, names: Sequence[str]) -> Callable[[str], Any]:
    """The `__getattr__` of a `package` that exports these of privmatch's `names`."""
    if "." not in package:
        if folders := _users_folders(package):
            sys.modules[package].__path__ = folders
            names = [name for name in names if not PathFinder.find_spec(name, folders)]
        else:
            sys.meta_path.insert(0, _SameModules(package))

    def get(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(privmatch, name)

    return get


def _users_folders(package: str) -> list[str]:
    """Her own folders of that name with no `__init__.py`, to which Python prefers ours."""
    folders = (Path(entry, package).absolute() for entry in sys.path)
    return [
        str(folder)
        for folder in folders
        if not (folder / "__init__.py").exists() and any(folder.rglob("*.py"))
    ]


class _SameModules(MetaPathFinder, Loader):
    """Makes `lp.solver` the very module `privmatch.lp.solver`. A copy would have other classes."""

    def __init__(self, package: str) -> None:
        self._alias = sys.modules[package]

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if sys.modules.get(package) is not self._alias or rest in ("", "__main__"):
            return None
        return ModuleSpec(name, self) if find_spec(f"privmatch.{name}") else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"privmatch.{module.__name__}")
