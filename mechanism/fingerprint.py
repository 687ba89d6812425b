"""A digest of all that decides a kernel's machine code, and of no path, line number or date.

Numba freezes into a kernel the global values that it reads, the kernels that it calls and the
order of its arguments' fields.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from types import CodeType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

_LIBRARIES = {"builtins", "cmath", "math", "numba", "numpy", "operator", "_operator"}
"""Their versions stand for their contents."""
_VERSIONS = (sys.version, numba.__version__, np.__version__)
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)

_forms_seen: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()


class UnknownDependencyError(Exception):
    """What the kernel's machine code would depend on cannot be told, so it must not be cached."""


def fingerprint(kernel: Any, signature: Any, processor: object) -> str:
    """For `kernel`, compiled for arguments of the Numba types in `signature`."""
    kernels, forms = [kernel], []
    for each in kernels:  # The list grows as callees are found.
        form = repr(_Describer(each, kernels).kernel())
        seen = _forms_seen.setdefault(each, set())
        seen.add(form)
        if len(seen) > 1:  # A global was patched, and code compiled before that is still in use.
            raise UnknownDependencyError(each)
        forms.append(form)
    settings = [getattr(numba.config, name) for name in _SETTINGS]
    whole = (_VERSIONS, settings, processor, [_argument(each) for each in signature], forms)
    return hashlib.sha256(repr(whole).encode()).hexdigest()[:32]


def _argument(kind: Any) -> object:
    types = numba.types
    if isinstance(kind, types.BaseNamedTuple):
        return _name(kind.instance_class), kind.fields, [_argument(each) for each in kind]
    if isinstance(kind, types.BaseTuple):
        return [_argument(each) for each in kind]
    if isinstance(kind, types.Array | types.Number | types.Boolean | types.NoneType):
        return str(kind)
    if isinstance(kind, types.Literal | types.Omitted | types.UnicodeType):
        return str(kind)
    raise UnknownDependencyError(kind)


def _name(value: Any) -> str:
    return f"{value.__module__}.{value.__qualname__}"


class _Describer:
    """Turns one kernel into plain values, and adds the kernels that it calls to `kernels`."""

    def __init__(self, kernel: Any, kernels: list[Any]) -> None:
        self._kernel, self._kernels = kernel, kernels
        self._codes = list(_nested(kernel.py_func.__code__))
        self._modules: set[ModuleType] = set()

    def kernel(self) -> object:
        function = self._kernel.py_func
        if function.__closure__:  # Closures share a name, by which their machine code is linked.
            raise UnknownDependencyError(function)
        read = {
            step.argval
            for code in self._codes
            for step in dis.get_instructions(code)
            if step.opname == "LOAD_GLOBAL"
        }
        return (
            _name(function),
            sorted(self._kernel.targetoptions.items()),
            sorted(self._kernel.locals.items()),
            self._value((function.__code__, function.__defaults__)),
            self._members(function.__kwdefaults__ or {}),
            self._members({k: function.__globals__[k] for k in read & function.__globals__.keys()}),
        )

    def _members(self, values: dict[str, Any]) -> object:
        return [(name, self._value(values[name])) for name in sorted(values)]

    def _value(self, value: Any) -> object:
        if type(value) in _PLAIN or isinstance(value, np.dtype | np.ufunc | numba.types.Number):
            return repr(value)
        if isinstance(value, np.ndarray | np.generic):
            contents = hashlib.sha256(value.tobytes()).hexdigest()
            return type(value).__name__, repr(value.dtype), value.shape, value.strides, contents
        if isinstance(value, tuple):
            return self._value(type(value)), [self._value(each) for each in value]
        if isinstance(value, frozenset):
            return sorted(repr(self._value(each)) for each in value)
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
            calling = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            body = value.co_code, value.co_exceptiontable, self._value(value.co_consts)
            return names, calling, body
        if isinstance(value, Dispatcher):
            if value not in self._kernels:
                self._kernels.append(value)
            return _name(value.py_func)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type) and issubclass(value, Enum):
            return _name(value), self._members({each.name: each.value for each in value})
        if isinstance(value, type) and hasattr(value, "_fields"):
            return (
                _name(value),
                value._fields,
                self._members(vars(value).get("_field_defaults", {})),
            )
        library = str(getattr(value, "__module__", "")).partition(".")[0]
        if library in _LIBRARIES and hasattr(value, "__qualname__"):
            return _name(value)
        raise UnknownDependencyError(value)

    def _module(self, module: ModuleType) -> object:
        """With every attribute of it that the kernel might name."""
        if module.__name__.partition(".")[0] in _LIBRARIES or module in self._modules:
            return module.__name__
        self._modules.add(module)
        names = {name for code in self._codes for name in code.co_names if hasattr(module, name)}
        return module.__name__, self._members({name: getattr(module, name) for name in names})


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
