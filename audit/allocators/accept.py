"""Turn whatever a user names into a mechanism that the checks can run."""

import inspect
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from privmatch.audit.allocators.adapters import FunctionAllocator, ObjectAllocator, UserAllocator
from privmatch.audit.builtin.lookup import mechanism_named, profile_of
from privmatch.audit.code_hash import hashes_of_faults, hashes_of_mechanisms, hashes_of_users_code
from privmatch.audit.privacy.sampled.subject import describe_exception
from privmatch.audit.source import SourceCode, target_of
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism


class Accepted(NamedTuple):
    mechanism: AnyMechanism
    hashes: dict[str, str]
    """Of its code, as far as that is in files."""
    target: str | None = None
    """FILE.py:NAME, for a witness to name, if this is a user's code."""


def accept(given: Any) -> Accepted:
    """One of our mechanisms or its name, or a user's function, object or class, or its file."""
    if isinstance(given, str):
        given = mechanism_named(given)
    target: str | None
    if isinstance(given, SourceCode):
        code, target, name = given.find(), given.target, given.name
        hashes = given.hashes()
    else:
        code, name = given, getattr(given, "__name__", type(given).__name__)
        ours = str(getattr(code, "__module__", "")).startswith("privmatch.")
        target = None if ours else target_of(code) or _class_target(code)
        hashes = _hashes_of_loaded(code, ours)
    if inspect.isclass(code):
        code = given = _instance(code, name)
    if profile_of(code).family is not None:
        return Accepted(code, hashes_of_mechanisms() | hashes, target)
    adapter: UserAllocator
    if hasattr(code, "calibrate") and hasattr(code, "run"):
        adapter = ObjectAllocator(str(getattr(code, "name", name)), code)
    elif callable(code):
        adapter = FunctionAllocator(name, given)
    else:
        raise InputError(
            f"{name} is not a mechanism; give a function of (values, supply, rng), "
            "or an object with `calibrate` and `run`"
        )
    return Accepted(adapter, hashes, target)


def report_names(accepted: Sequence[Accepted]) -> list[str]:
    """One for each, and no two alike. Namesakes go by their files, or failing that are numbered."""
    names = Counter(each.mechanism.name for each in accepted)
    return _numbered(
        each.target if each.target and names[each.mechanism.name] > 1 else each.mechanism.name
        for each in accepted
    )


def all_hashes(accepted: Sequence[Accepted]) -> dict[str, str]:
    pairs = dict.fromkeys(pair for each in accepted for pair in each.hashes.items())
    return dict(zip(_numbered(name for name, _ in pairs), (h for _, h in pairs), strict=True))


def _numbered(names: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def _hashes_of_loaded(code: Any, ours: bool) -> dict[str, str]:
    """A planted fault is ours, and lies outside `mechanism`."""
    module = str(getattr(code, "__module__", ""))
    if ours:
        return {} if module.startswith("privmatch.mechanism.") else hashes_of_faults()
    try:
        file = Path(inspect.getfile(code if hasattr(code, "__name__") else type(code))).resolve()
        return hashes_of_users_code(file.name, file, file.read_bytes())
    except (TypeError, OSError, SyntaxError, ValueError):  # It was typed in, or compiled.
        return {}


def _class_target(code: object) -> str | None:
    """An object with no state is as good as a new one of its class."""
    return None if getattr(code, "__dict__", True) or callable(code) else target_of(type(code))


def _instance(class_: type, name: str) -> Any:
    try:
        return class_()
    except Exception as error:
        raise InputError(f"{name}() raised {describe_exception(error)}; name an instance") from None
