"""Parse JSON strictly, with errors that name the place."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import msgspec

from mechanism.errors import InputError
from mechanism.files.names import first_repeat, quoted

REMEDY = "see the format in docs/bundles.md"


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put `place` in front of any `InputError`, whose own place must then follow on from it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def parse(text: str, source: str) -> object:
    """The value in `text`. A key given twice is an error, as either reading could be wrong."""

    def as_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(found := dict(pairs)) < len(pairs):
            key = pairs[cast(tuple[int, int], first_repeat([key for key, _ in pairs]))[1]][0]
            start = json.dumps(dict(pairs[:2]))[:60]
            raise InputError(f"{source}: {quoted(key)} is given twice in {start}...; keep one")
        return found

    try:
        document = json.loads(text, object_pairs_hook=as_object)
        if "\\ud" in text or "\\uD" in text:
            json.dumps(document, ensure_ascii=False).encode()
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: this is not JSON, or is cut "
            f"short ({error.msg}); mend it there"
        ) from None
    except UnicodeError:
        raise InputError(f"{source}: a \\u escape is half a character; remove it") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source}: a number is too long, or nesting too deep; {REMEDY}") from None
    return document


def shaped(document: object, shape: Any, source: str) -> Any:
    """`document` as the type `shape`."""
    try:
        return msgspec.convert(document, shape)
    except msgspec.ValidationError as error:
        parts = re.fullmatch(r"(.*?)(?: - at `(\$[^`]*)`)?", str(error), re.DOTALL)
        fault, path = parts.groups("$") if parts else (str(error), "$")
        fault = repr(fault[:120])[1:-1]  # It can quote the user's keys.
        raise InputError(f"{source}, {path}: {fault[0].lower()}{fault[1:]}; {REMEDY}") from None
