"""Parse JSON strictly, with errors that name the place."""

import json
from typing import cast

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import first_repeat, quoted


def parse_json(text: str, source: str) -> object:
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
        raise InputError(f"{source}: a number is too long, or nesting too deep; mend it") from None
    return document
