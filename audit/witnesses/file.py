"""What all witness files share: one JSON object, with its `schema` and its `kind`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from privmatch.audit.findings import Finding
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.json_text import parse_json
from privmatch.mechanism.files.text import read_text

SCHEMA = 1
AUDITED = "audited"
"""The key that names a user's code, as FILE.py:NAME."""


def read_object(
    path: Path, remedy: str = "give a file from a report's witnesses"
) -> dict[str, Any]:
    document = parse_json(read_text(path), str(path))
    if not isinstance(document, dict):
        raise InputError(f"{path} is not a JSON object; {remedy}")
    return document


@contextmanager
def parsing(document: Mapping[str, Any], kind: str, place: str) -> Iterator[None]:
    """Require a witness of this `kind`, and turn any fault found inside it into one line."""
    if document.get("kind") != kind:
        raise InputError(f"{place} is not a witness of {kind}; try `privmatch witness`")
    if (schema := document.get("schema")) != SCHEMA:
        raise InputError(f"{place} has schema {schema!r:.20}, not {SCHEMA}; upgrade privmatch")
    try:
        yield
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        fault = repr(str(error).partition("; ")[0][:200])[1:-1]  # It can quote the file.
        raise InputError(
            f"{place} cannot be replayed: it is damaged, or for other code ({fault}); "
            "run the audit again"
        ) from None


def naming(finding: Finding, target: str | None) -> Finding:
    """`finding`, with a witness that says which of the user's code to replay."""
    if finding.witness is None or target is None:
        return finding
    return replace(finding, witness={**finding.witness, AUDITED: target})
