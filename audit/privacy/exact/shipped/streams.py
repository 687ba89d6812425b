"""The transcript of a shipped mechanism: what it asks of its noise source, and what it releases."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from privmatch.audit.privacy.exact.sites import Site, calling_site
from privmatch.audit.privacy.exact.transcript import RecordedCall, Transcript
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.noise import UNIFORM, NoiseSource


class Draw(NamedTuple):
    stream: str
    scale: float
    shape: tuple[int, ...]

    def __str__(self) -> str:
        size = "×".join(map(str, self.shape))
        return f"{size} {kind_of_noise(self.scale)} for '{self.stream}'"


def kind_of_noise(scale: float) -> str:
    return "tickets" if scale == UNIFORM else f"values of scale {scale:.6g}"


class Rows(NamedTuple):
    """Numbers for a few rows of a stream. Rows count from 0, across all of its draws."""

    rows: Ints
    """Ascending."""
    values: Ints


Shift = Mapping[str, Rows]
"""What to add to each stream's noise."""


@dataclass(eq=False)
class StreamDraw(RecordedCall):
    site: Site
    draw: Draw
    shifts: Ints | None = None
    """Those that were made to its noise."""
    log_ratio: Fraction = Fraction(0)
    """log P(its noise) without them, less that with them."""

    def __str__(self) -> str:
        return str(self.draw)

    def difference(self, other: Any) -> str | None:
        return None if type(other) is StreamDraw and other.draw == self.draw else self.unlike(other)


@dataclass(eq=False)
class StreamRelease(RecordedCall):
    """It keeps only a checksum, so a run of any length fits in memory."""

    stream: str
    checksum: int

    def __str__(self) -> str:
        return f"nothing, and made a release on '{self.stream}',"

    def difference(self, other: Any) -> str | None:
        if not (type(other) is StreamRelease and other.stream == self.stream):
            return self.unlike(other)
        if other.checksum == self.checksum:
            return None
        return (
            f"the releases on the stream '{self.stream}' moved by more than the replaced bidder's "
            "own conduct and the noise drawn account for"
        )


class FittedScript(ScriptedNoise):
    """A faulty run may ask for rows of another width. It gets the script's values in any shape."""

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        row = self._script[stream].shape[1:] if stream in self._script else shape[1:]
        rows = super().draw(stream, scale, (shape[0], *row))
        return rows if rows.shape == shape else np.resize(rows, shape)


class StreamTape(NoiseSource, Transcript):
    """Hands out the noise of `source`, with the `quiet` rows zeroed and then `shift` added."""

    def __init__(
        self,
        source: NoiseSource,
        quiet: Mapping[str, Ints] | None = None,
        shift: Shift | None = None,
        first: Transcript | None = None,
    ) -> None:
        Transcript.__init__(self, first)
        self._source, self._quiet, self._shift = source, quiet or {}, shift or {}
        self._used: Counter[str] = Counter()

    @property
    def draws(self) -> list[Draw]:
        return [call.draw for call in self.calls if isinstance(call, StreamDraw)]

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        if not shape:
            return StreamTape.draw(self, stream, scale, (1,)).reshape(())
        self.meet(call := StreamDraw(calling_site(), Draw(stream, scale, tuple(shape))))
        noise = self._source.draw(stream, scale, shape)
        first = self._used[stream]
        self._used[stream] += len(noise)
        if stream in self._quiet:
            rows = self._quiet[stream]
            noise[rows[_within(rows, first, len(noise))] - first] = 0
        if stream in self._shift and self._shift[stream].values.shape[1:] == noise.shape[1:]:
            rows, values = self._shift[stream]
            here = _within(rows, first, len(noise))
            before = noise[rows[here] - first]
            noise[rows[here] - first] = after = before + values[here]
            if scale != UNIFORM:
                call.shifts = values[here]
                call.log_ratio = int((np.abs(after) - np.abs(before)).sum()) / Fraction(scale)
        return noise

    def observe(self, stream: str, releases: Ints) -> None:
        self.meet(StreamRelease(stream, zlib.crc32(np.ascontiguousarray(releases).data)))


class FullTape(StreamTape):
    """For small runs: it also keeps all the noise and every release."""

    def __init__(self, source: NoiseSource) -> None:
        super().__init__(source)
        self.drawn: dict[str, list[Ints]] = defaultdict(list)
        self.released: dict[str, list[Ints]] = defaultdict(list)

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        noise = super().draw(stream, scale, shape)
        self.drawn[stream].append(np.array(noise, ndmin=1))
        return noise

    def observe(self, stream: str, releases: Ints) -> None:
        super().observe(stream, releases)
        self.released[stream].append(releases.copy())


def scales_of(draws: list[Draw]) -> dict[str, Fraction]:
    """The least scale that each stream of Laplace noise was drawn at."""
    kinds = sorted({(draw.scale, draw.stream) for draw in draws}, reverse=True)
    return {stream: Fraction(scale) for scale, stream in kinds if scale != UNIFORM}


def _within(rows: Ints, first: int, count: int) -> slice:
    return slice(*rows.searchsorted((first, first + count)))
