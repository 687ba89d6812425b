"""A function named as FILE.py:NAME, in a form that reaches workers which lack the file."""

import hashlib
import importlib.util
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from privmatch.audit.privacy.sampled.subject import describe_exception
from privmatch.mechanism.errors import InputError

_loading = threading.RLock()


@dataclass(frozen=True)
class SourceFunction:
    """It travels as the file's text, which each process runs once."""

    path: Path
    name: str
    source: bytes

    @classmethod
    def read(cls, target: str) -> "SourceFunction":
        file, _, name = target.rpartition(":")
        if not (file and name):
            raise InputError(f"{target!r} does not name a function; write FILE.py:NAME")
        try:
            function = cls(Path(file).resolve(), name, Path(file).read_bytes())
        except FileNotFoundError:
            raise InputError(f"{file}: the file was not found; check the path") from None
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}; give a Python file") from None
        function.load()
        return function

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def load(self) -> Callable[..., Any]:
        found: Any = self._module()
        for part in self.name.split("."):
            found = getattr(found, part, None)
        if not callable(found):
            raise InputError(
                f"{self.path.name}: a function {self.name!r} was not found; check the name"
            )
        return found  # type: ignore[no-any-return]

    def _module(self) -> ModuleType:
        place = hashlib.sha256(bytes(self.path)).hexdigest()
        name = f"_audited_{place[:8]}_{self.sha256[:16]}"
        with _loading:
            if name not in sys.modules:
                self._execute(name)
            return sys.modules[name]

    def _execute(self, name: str) -> None:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(self.path)
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))  # For the modules beside it.
        try:
            text = importlib.util.decode_source(self.source)
            exec(compile(text, self.path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(
                f"{self.path.name}: loading it raised {describe_exception(error)}; mend the file"
            ) from None


def target_of(code: object) -> str | None:
    """The FILE.py:NAME of a function or an object, if it has a name in the file that defines it."""
    module = getattr(sys.modules.get(getattr(code, "__module__", "")), "__dict__", {})
    names = getattr(code, "__globals__", module)
    name = next((name for name, value in names.items() if value is code), None)
    return f"{names['__file__']}:{name}" if name and names.get("__file__") else None
