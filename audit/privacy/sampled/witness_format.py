"""The fields of a witness file, and what each may hold. Stored files must always still open."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from privmatch.audit.privacy.inputs.pair_file import StoredDomain

Count = Annotated[int, Meta(ge=0)]
StoredCondition = tuple[Count, float | None, float, bool]
"""Column, above, at most, and whether the column is inside that range or outside it."""


class _StoredEvent(Struct, tag_field="kind"):
    likelier_on: Literal["data", "neighbour"]
    share: Annotated[float, Meta(gt=0, le=1)]


class _StoredRaises(_StoredEvent, tag="raises"):
    pass


class _StoredScoreEvent(_StoredEvent):
    cut: float
    above: bool


class _StoredFrequencyTable(_StoredScoreEvent, tag="table"):
    outputs: list[list[float]]
    scores: list[float]


class _StoredSum(_StoredScoreEvent, tag="sum"):
    weights: list[float]
    padded: bool


class _StoredRule(Struct, rename={"conditions": "if"}):
    conditions: list[StoredCondition]
    add: float


class _StoredRules(_StoredScoreEvent, tag="rules"):
    rules: list[_StoredRule]


class _StoredEntries(Struct):
    facts: tuple[str, ...]
    numbers: tuple[str, ...]


class _StoredCurve(Struct):
    cuts: Annotated[list[float], Meta(min_length=1, max_length=256)]
    expected: list[list[Annotated[float, Meta(ge=1e-200)]]]
    share: Annotated[float, Meta(gt=0, le=1)]


class StoredWitness(Struct):
    delta: float
    confidence: float
    data: Any
    neighbour: Any
    joint: bool
    float_bits: bool
    output_shape: list[Count]
    runs: Annotated[int, Meta(ge=1)]
    coin: Annotated[float, Meta(gt=0, lt=1)]
    seed: Count
    events: Annotated[
        list[_StoredFrequencyTable | _StoredSum | _StoredRules | _StoredRaises], Meta(min_length=1)
    ]
    epsilon: float | None = None
    mu: float | None = None
    zcdp: float | None = None
    records: StoredDomain | None = None
    entries: _StoredEntries | None = None
    curve: _StoredCurve | None = None
    early_share: Annotated[float, Meta(ge=0, lt=1)] = 0.0
    stop_early: bool = False
    betting_share: Annotated[float, Meta(ge=0, lt=1)] = 0.0
