"""A statement's witness: its cases for people to read, and the run that finds them again."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any

from msgspec import Meta, Struct

from privmatch.audit.paper.theorems.statement import Statement, StatementEffort
from privmatch.audit.witnesses.file import SCHEMA

KIND = "statement"


class StoredCounterexample(Struct):
    printed_form: str
    printed: dict[str, Any]


class StatementWitness(Struct):
    """Version 0.1 stored the last two alone."""

    statement: str | None = None
    seed: Annotated[int, Meta(ge=0)] | None = None
    quick: bool = True
    error_rate: Annotated[float, Meta(ge=1e-12, le=0.5)] | None = None
    violation: dict[str, Any] | None = None
    counterexamples: tuple[StoredCounterexample, ...] = ()


def to_json(
    statement: Statement, effort: StatementEffort, cases: Mapping[str, Any]
) -> dict[str, Any]:
    return {"schema": SCHEMA, "kind": KIND, "statement": statement.id, **asdict(effort), **cases}
