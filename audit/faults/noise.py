"""Auctions whose noise is too small, shared or sometimes missing."""

from dataclasses import replace

import numpy as np

from mechanism.arrays import Ints
from mechanism.auction.billboard import AuctionBillboard
from mechanism.auction.calibration import AuctionCalibration
from mechanism.auction.counter import tree_levels
from mechanism.auction.pmatch import PMatch
from mechanism.interface import Coins, Outcome
from mechanism.markets.market import AnyMarket, PublicFacts
from mechanism.noise import NoiseSource
from mechanism.parameters import Parameters

_RARITY = 100


class HalvedNoise(PMatch):
    """The noise has half the scale that ε needs."""

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> AuctionCalibration:
        sound = super().calibrate(public, parameters)
        return replace(sound, noise_scale=sound.noise_scale / 2)


class ShortTree(PMatch):
    """The noise allows for a tree one level short."""

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> AuctionCalibration:
        sound = super().calibrate(public, parameters)
        levels = tree_levels(sound.horizon)
        return replace(sound, noise_scale=sound.noise_scale * max(levels - 1, 1) / levels)


class RemovalSensitivity(PMatch):
    """Sensitivity is counted for removing a bidder, not for replacing her."""

    def sensitivity(self, rounds: int) -> int:
        return 2 * rounds


class SharedNoise(PMatch):
    """The goods' counters share their noise."""

    def run(
        self, market: AnyMarket, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[AuctionBillboard]:
        return super().run(market, calibration, coins, SharedColumns(noise))


class RareNoiselessRun(PMatch):
    """One run in a hundred draws its noise and does not add it."""

    def run(
        self, market: AnyMarket, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[AuctionBillboard]:
        unlucky = coins.seed % _RARITY == _RARITY - 1
        return super().run(market, calibration, coins, Dropped(noise) if unlucky else noise)


class _Spoiled(NoiseSource):
    """Draws from `source` as a sound run would, and then spoils one stream, or all of them."""

    def __init__(self, source: NoiseSource, stream: str | None = None) -> None:
        self._source, self._stream = source, stream

    def spoil(self, noise: Ints) -> Ints:
        raise NotImplementedError

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        noise = self._source.draw(stream, scale, shape)
        return self.spoil(noise) if self._stream in (None, stream) else noise

    def observe(self, stream: str, releases: Ints) -> None:
        self._source.observe(stream, releases)


class SharedColumns(_Spoiled):
    def spoil(self, noise: Ints) -> Ints:
        return np.repeat(noise[:, :1], noise.shape[1], axis=1)


class Dropped(_Spoiled):
    def spoil(self, noise: Ints) -> Ints:
        return np.zeros_like(noise)
