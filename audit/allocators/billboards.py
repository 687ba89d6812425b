"""A user's billboard, which may be any object, as a fixed row of numbers."""

import zlib
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from privmatch.mechanism.arrays import Floats

_NUMBERS, _HASHES, _DEEPEST = 48, 16, 6
NAMES = (
    *(f"number {at + 1} taken from the billboard" for at in range(_NUMBERS)),
    *(f"a hash of the billboard's field {at + 1}" for at in range(_HASHES)),
)


def columns(billboard: Any) -> Floats:
    """Each field in turn gives a number, from both of its ends inward, and each has a hash.

    So an exact total shows even beside a long noisy history, which would scramble one hash of all.
    """
    parts, row = [each for each in fields(billboard) if each.size], np.full(len(NAMES), np.nan)
    if parts:
        ends = [
            np.column_stack([f[:_NUMBERS], f[::-1][:_NUMBERS]]).ravel()[: f.size] for f in parts
        ]
        turns = np.concatenate([np.arange(each.size) for each in ends])
        numbers = np.concatenate(ends)[np.argsort(turns, kind="stable")[:_NUMBERS]]
        hashes = [digest(each) for each in parts[: _HASHES - 1]]
        hashes += [digest(np.concatenate(rest))] if (rest := parts[_HASHES - 1 :]) else []
        row[: len(numbers)], row[_NUMBERS : _NUMBERS + len(hashes)] = numbers, hashes
    return row


def digest(array: Any) -> float:
    return zlib.crc32(np.ascontiguousarray(array).data) / 2**32


def fields(value: Any, depth: int = 0) -> Iterator[Floats]:
    if isinstance(value, list | tuple) and all(isinstance(each, Real) for each in value):
        yield np.array(value, dtype=np.float64)
    elif isinstance(value, Real | np.bool_ | np.ndarray) and np.asarray(value).dtype.kind in "biuf":
        yield np.array(value, dtype=np.float64).ravel()
    elif depth < _DEEPEST and (parts := _parts(value)):
        for part in parts:
            yield from fields(part, depth + 1)
    elif value is not None and " at 0x" not in (text := ascii(value)):
        yield np.array([digest(np.frombuffer(text.encode(), np.uint8))])


def _parts(value: Any) -> list[Any]:
    if isinstance(value, str | bytes):
        return []
    if isinstance(value, Mapping):
        return [*value.values(), repr(list(value))]
    if hasattr(value, "to_numpy") or isinstance(value, np.ndarray):
        return [np.ravel(value).tolist()]
    if isinstance(value, Collection):
        return [list(value)] if not isinstance(value, list) else value
    slots = [name for base in type(value).__mro__ for name in getattr(base, "__slots__", ())]
    names = [*getattr(value, "__dict__", ()), *slots]
    # Neither is published: a name that starts with _, and constants made from public facts.
    shown = [name for name in names if not name.startswith("_") and name != "calibration"]
    return [getattr(value, name, None) for name in shown] or [None] * bool(names)
