"""The fields of a witness file, and their ranges. Stored witnesses must go on opening."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from privmatch.mechanism import limits
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.sale.choice import TICKS

KIND = "privacy-exact"

_Whole = Annotated[int, Meta(ge=-(2**48), le=2**48)]
"""Small enough that no sum of them overflows."""
_Count = Annotated[int, Meta(ge=0, le=UNLIMITED)]
_Supply = tuple[Annotated[int, Meta(ge=0, le=limits.SUPPLY.most)], ...]


class Changes(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """What a witness may set by hand. A scale is not among them: that would forge a leak."""

    capacity: tuple[_Count, ...] | None = None
    reserve: _Count | None = None
    alpha: float | None = None
    min_value: float | None = None
    error_bound: _Whole | None = None
    halting_target: Annotated[float, Meta(ge=0, le=UNLIMITED)] | None = None
    gap: Annotated[int, Meta(ge=1, le=2**31)] | None = None
    premiums: (
        Annotated[tuple[Annotated[float, Meta(ge=-10, le=10)], ...], Meta(min_length=1)] | None
    ) = None
    prices: (
        Annotated[tuple[Annotated[int, Meta(ge=0, le=TICKS)], ...], Meta(min_length=1)] | None
    ) = None
    survey_rounds: _Count | None = None
    price_rounds: _Count | None = None


class Script(Struct, forbid_unknown_fields=True):
    """One stream's noise. Each entry is an index and then a value; all other values are 0."""

    shape: Annotated[list[Annotated[int, Meta(ge=1)]], Meta(min_length=1, max_length=2)]
    entries: list[list[_Whole]]


class StoredSize(Struct, forbid_unknown_fields=True):
    bidders: _Count
    supply: _Supply


class ExactWitness(Struct, forbid_unknown_fields=True):
    schema: int
    kind: str
    mechanism: str
    parameters: dict[str, Any]
    seed: Annotated[int, Meta(ge=0)]
    loss: str | None
    """What the audit found, as a fraction. A replay works it out anew, as it does `breach`."""
    breach: str | None
    position: _Count


class OwnWitness(ExactWitness):
    """From the user's market, of which it holds a hash alone."""

    market_digest: str


class ProbeWitness(ExactWitness):
    market: str
    values_in_turn: list[list[float]]
    replacement: list[float]
    supply: _Supply
    bundle_size: int
    order: list[_Count]
    coin_seed: _Count
    calibrated_for: StoredSize | None
    changes: Changes
    noise: dict[str, Script] | _Count
    """A script for each stream, or a seed."""
