"""A user's code, named as FILE.py:NAME, in a form that reaches workers which lack the file."""

import hashlib
import importlib.util
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import Any

from privmatch.audit.code_hash import hashes_of_users_code
from privmatch.audit.own_modules import import_folders, package_of, require_own_modules
from privmatch.audit.privacy.sampled.subject import describe_exception
from privmatch.mechanism.errors import InputError

_loading = threading.RLock()
_loaded_on: dict[str, int] = {}
"""The thread that ran each module."""


@dataclass(frozen=True)
class SourceCode:
    """It travels as the file's text, which each process runs once."""

    path: Path
    name: str
    source: bytes
    target: str
    """As the user wrote it."""

    @classmethod
    def read(cls, target: str) -> "SourceCode":
        file, _, name = target.rpartition(":")
        if not (file and name):
            raise InputError(f"{target!r} does not name a function; write FILE.py:NAME")
        try:
            function = cls(Path(file).resolve(), name, Path(file).read_bytes(), target)
        except FileNotFoundError:
            raise InputError(f"{file}: the file was not found; check the path") from None
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}; give a Python file") from None
        function.find()
        return function

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def hashes(self) -> dict[str, str]:
        return hashes_of_users_code(self.target.rpartition(":")[0], self.path, self.source)

    def find(self) -> Any:
        return self._find_in(self.module())

    def load(self) -> Callable[..., Any]:
        """The function, from a run of the file on this thread: what it holds may be tied to one."""
        module, thread = self.module(), threading.get_ident()
        if _loaded_on[module.__name__] != thread:
            module = self._module(f"{module.__name__}_{thread}")
        if not callable(found := self._find_in(module)):
            raise InputError(f"{self.path.name}: {self.name!r} is not a function; name one")
        return found  # type: ignore[no-any-return]

    def module(self) -> ModuleType:
        return self._module(self._module_name)

    @cached_property
    def _module_name(self) -> str:
        return f"_audited_{hashlib.sha256(bytes(self.path)).hexdigest()[:8]}_{self.sha256[:16]}"

    def _find_in(self, module: ModuleType) -> Any:
        found: Any = module
        for part in self.name.split("."):
            found = getattr(found, part, None)
        if found is None:
            raise InputError(f"{self.path.name}: {self.name!r} was not found; check the name")
        return found

    def _module(self, name: str) -> ModuleType:
        with _loading:
            if name not in sys.modules:
                sys.modules[name], _loaded_on[name] = ModuleType(name), threading.get_ident()
                try:
                    self._execute(sys.modules[name])
                except BaseException:
                    del sys.modules[name]
                    raise
            return sys.modules[name]

    def _execute(self, module: ModuleType) -> None:
        module.__file__, module.__package__ = str(self.path), ".".join(package_of(self.path))
        # Its own package and the modules beside it come before installed ones of the same name.
        folders = import_folders(self.path)
        sys.path[:] = [*folders, *(entry for entry in sys.path if entry not in folders)]
        try:
            text = importlib.util.decode_source(self.source)
            exec(compile(text, self.path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{self.path.name}: loading it raised {describe_exception(error)}; mend the file, "
                'or put work that should not run on import under `if __name__ == "__main__"`'
            ) from None
        require_own_modules(self.path, self.source)


def target_of(code: object) -> str | None:
    """A FILE.py:NAME for a function or an object, if some loaded file has a name for it."""
    own = getattr(sys.modules.get(getattr(code, "__module__", "")), "__dict__", {})
    others = (getattr(module, "__dict__", {}) for module in list(sys.modules.values()))
    for names in chain([getattr(code, "__globals__", own)], others):
        name = next((name for name, value in list(names.items()) if value is code), None)
        if name and str(names.get("__file__")).endswith(".py"):
            return f"{names['__file__']}:{name}"
    return None
