"""Errors that name their place in a JSON document."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from privmatch.mechanism.errors import InputError

REMEDY = "see the format in docs/reference/bundle-markets.md"


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put `place` in front of any `InputError`, whose own place must then follow on from it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def shaped(document: object, shape: Any, source: str) -> Any:
    """`document` as the type `shape`."""
    try:
        return msgspec.convert(document, shape)
    except msgspec.ValidationError as error:
        parts = re.fullmatch(r"(.*?)(?: - at `(\$[^`]*)`)?", str(error), re.DOTALL)
        fault, path = parts.groups("$") if parts else (str(error), "$")
        fault = repr(fault[:120])[1:-1]  # It can quote the user's keys.
        raise InputError(f"{source}, {path}: {fault[0].lower()}{fault[1:]}; {REMEDY}") from None
