"""Noise that is drawn as a sound run would draw it, and spoiled afterwards."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.noise import NoiseSource


@dataclass(frozen=True)
class Spoiled(NoiseSource):
    source: NoiseSource
    spoil: Callable[[Ints], Ints]
    streams: Collection[str]

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        noise = self.source.draw(stream, scale, shape)
        return self.spoil(noise) if stream in self.streams else noise

    def observe(self, stream: str, releases: Ints) -> None:
        self.source.observe(stream, releases)


def shared(noise: Ints) -> Ints:
    """Every column is a copy of the first."""
    return np.repeat(noise[:, :1], noise.shape[1], axis=1)


def dropped(noise: Ints) -> Ints:
    return np.zeros_like(noise)
