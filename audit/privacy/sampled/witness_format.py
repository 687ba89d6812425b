"""The fields of a witness file, and what each may hold. Stored files must always still open."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=0)]
StoredCondition = tuple[Count, float | None, float, bool]
"""Column, above, at most, and whether the column is inside that range or outside it."""


class _Bet(Struct, tag_field="kind"):
    likelier_on: Literal["data", "neighbour"]
    share: Annotated[float, Meta(gt=0, le=1)]


class _Raises(_Bet, tag="raises"):
    pass


class _Scored(_Bet):
    cut: float
    above: bool


class _Table(_Scored, tag="table"):
    outputs: list[list[float]]
    scores: list[float]


class _Sum(_Scored, tag="sum"):
    weights: list[float]
    padded: bool


class _Rule(Struct, rename={"conditions": "if"}):
    conditions: list[StoredCondition]
    add: float


class _Rules(_Scored, tag="rules"):
    rules: list[_Rule]


class StoredWitness(Struct):
    epsilon: float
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
    events: Annotated[list[_Table | _Sum | _Rules | _Raises], Meta(min_length=1)]
