"""A pair as a file holds it: one that a user wrote, or a witness."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from privmatch.audit.privacy.inputs.pairs import SIDES, Pair
from privmatch.audit.privacy.inputs.records.domain import Domain
from privmatch.audit.privacy.inputs.records.pair import RecordPair
from privmatch.audit.witnesses.file import parsing, read_object
from privmatch.mechanism.errors import InputError

_PAIR = '{"data": ..., "neighbour": ...}'


class StoredDomain(msgspec.Struct):
    bounds: tuple[float, float] | None
    columns: dict[str, Any] | None
    dirty: bool

    def domain(self) -> Domain:
        return Domain.of(self.bounds, self.columns, self.dirty)


def pair_of(stored: Mapping[str, Any], domain: Domain | None, place: str) -> Pair:
    """A witness says itself whether its inputs are records."""
    if domain is None and "schema" in stored and stored.get("kind") and stored.get("records"):
        with parsing(stored, stored["kind"], place):
            domain = msgspec.convert(stored["records"], StoredDomain).domain()
    data, neighbour = (stored.get(side) for side in SIDES)
    if domain is None:
        return Pair.of(data, neighbour, place)
    return RecordPair.given(data, neighbour, domain, place)


def read_pair(path: Path, domain: Domain | None = None) -> Pair:
    """A pair file, or the pair of a witness file."""
    stored = read_object(path, f"write {_PAIR}")
    for side in SIDES:
        if side not in stored:
            raise InputError(f'{path} lacks "{side}"; write {_PAIR}')
    return pair_of(stored, domain, str(path))
