"""Two runs side by side. Given the same noisy values, they must not differ in anything.

If they do, they *part*: something that depends on the data has gone round the noise.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar, cast

CHECK = "privacy-exact"

Output = Mapping[str, float | str | None]
"""What a run made public: a number or a hash under each name, or None under a fact that holds."""

_LAST_DIGITS = 1e-12
_CANCELLED, _CANCELLED_SHARE = 1e-9, 1e-6
"""A small difference of large numbers has lost more digits."""


class RecordedCall(ABC):
    """One use of noise. `str` says what was asked for."""

    @abstractmethod
    def difference(self, other: Any) -> str | None:
        """In words, why the `other` run's call cannot stand for this one."""

    def unlike(self, other: "RecordedCall") -> str:
        return f"one run drew {self} where the other drew {other}"


AnyCall = TypeVar("AnyCall", bound=RecordedCall)


class RunsParted(BaseException):
    """Ends the second run, which has nothing left to repeat. `except Exception` lets it by."""


class Transcript:
    """The noise calls of one run. With `first`, they must be that run's calls over again."""

    def __init__(self, first: "Transcript | None" = None) -> None:
        self.calls: list[RecordedCall] = []
        self._expected = None if first is None else first.calls

    def meet(self, call: AnyCall) -> AnyCall | None:
        """Note a call, and return the first run's call in the same place."""
        self.calls.append(call)
        if self._expected is None:
            return None
        at = len(self.calls) - 1
        if at >= len(self._expected) or self._expected[at].difference(call):
            raise RunsParted
        return cast(AnyCall, self._expected[at])


@dataclass(frozen=True, eq=False)
class Run:
    transcript: Transcript
    output: Output = field(default_factory=dict)
    error: Exception | None = None
    """What the code raised, if it did. It is in place of the output."""


def record(code: Callable[[], Output], transcript: Transcript, caught: type[Exception]) -> Run:
    try:
        return Run(transcript, code())
    except RunsParted:
        return Run(transcript)
    except MemoryError:
        raise
    except caught as error:
        return Run(transcript, error=error)


class Parting(NamedTuple):
    words: str
    calls: int
    """How many calls the two runs had in common."""
    outputs: tuple[str, ...] = ()
    """The names under which they differ, if they made the same calls to the end."""


def parting(first: Run, second: Run) -> Parting | None:
    """The first thing that the second run failed to repeat."""
    ours, theirs = first.transcript.calls, second.transcript.calls
    for at, (call, again) in enumerate(zip(ours, theirs, strict=False)):
        if difference := call.difference(again):
            return Parting(difference, at)
    common = min(len(ours), len(theirs))
    errors = [run.error and (run.error.__cause__ or run.error) for run in (first, second)]
    if type(errors[0]) is not type(errors[1]):
        return Parting(f"only one of the two runs raised {errors[0] or errors[1]!r:.200}", common)
    if extra := ours[common:] or theirs[common:]:
        return Parting(f"one run drew {extra[0]} where the other drew no more noise", common)
    names = [
        name
        for name in {**first.output, **second.output}
        if not _same(first.output.get(name, ...), second.output.get(name, ...))
    ]
    if not names:
        return None
    values = [run.output.get(names[0]) for run in (first, second)]
    if all(isinstance(each, float) for each in values):
        digits = (
            17 if math.isclose(cast(float, values[0]), cast(float, values[1]), rel_tol=1e-7) else 10
        )
        one, other = (f"{each:.{digits}g}" for each in values)
        words = f"{names[0]} is {one} on the data and {other} on the neighbour"
    elif all(isinstance(each, str) for each in values):
        words = f"the runs differ in {names[0]}"
    else:
        side = "data" if names[0] in first.output else "neighbour"
        is_fact = values == [None, None]
        words = f"{names[0]}{'' if is_fact else ' is a number'} on the {side} alone"
    return Parting(f"given the same noisy values, {words}", common, tuple(names))


def _same(one: object, other: object) -> bool:
    """Noise is taken as real numbers, so fractions may differ by their rounding."""
    if one == other or not (isinstance(one, float) and isinstance(other, float)):
        return one == other
    if not (math.isfinite(one) and math.isfinite(other)) or one % 1 == other % 1 == 0:
        return math.isnan(one) and math.isnan(other)
    size = max(abs(one), abs(other))
    return abs(one - other) <= max(_LAST_DIGITS * size, min(_CANCELLED, _CANCELLED_SHARE * size))
