"""Faults of `posted`."""

from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.spoiled_noise import Spoiled, dropped, shared
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.posted.posted import DEMAND_STREAM, Posted
from privmatch.mechanism.posted.sale import THRESHOLD_STREAM, query_stream


class _WithSpoiledNoise(Posted):
    def spoiled(self, noise: NoiseSource, calibration: PostedCalibration) -> NoiseSource:
        raise NotImplementedError

    def run(
        self, market: AnyMarket, calibration: PostedCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[PostedBillboard]:
        return super().run(market, calibration, coins, self.spoiled(noise, calibration))


class NoThresholdNoise(_WithSpoiledNoise):
    """The closing tests' thresholds have no noise."""

    def spoiled(self, noise: NoiseSource, calibration: PostedCalibration) -> NoiseSource:
        return Spoiled(noise, dropped, [THRESHOLD_STREAM])


class SharedThreshold(_WithSpoiledNoise):
    """All goods share one threshold noise."""

    def spoiled(self, noise: NoiseSource, calibration: PostedCalibration) -> NoiseSource:
        return Spoiled(noise, shared, [THRESHOLD_STREAM])


class CloseOnTrueLoad(_WithSpoiledNoise):
    """A good closes when its true load reaches its capacity."""

    def spoiled(self, noise: NoiseSource, calibration: PostedCalibration) -> NoiseSource:
        return Spoiled(noise, dropped, [THRESHOLD_STREAM, *map(query_stream, calibration.tested)])


class BudgetSpentTwice(Posted):
    """The closing tests spend all of ε, though finding the prices has spent part of it."""

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> PostedCalibration:
        sound = super().calibrate(public, parameters)
        share = (1 / sound.threshold_scale + 1 / sound.query_scale) / parameters.epsilon
        share = min(share * (1 + 1e-9), 1)
        return replace(
            sound,
            threshold_scale=sound.threshold_scale * share,
            query_scale=sound.query_scale * share,
        )


class PricesFromTrueDemand(Posted):
    """Noisy demand is published, but prices follow the true demand."""

    def run(
        self, market: AnyMarket, calibration: PostedCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[PostedBillboard]:
        late = _AddedLate(noise)
        outcome = super().run(market, calibration, coins, late)
        demand = np.array(late.releases, dtype=np.int64).reshape(outcome.billboard.demand.shape)
        return replace(outcome, billboard=replace(outcome.billboard, demand=demand))


class _AddedLate(NoiseSource):
    """Adds the demand's noise only as it is released, so the run itself goes on without it."""

    def __init__(self, source: NoiseSource) -> None:
        self._source = source
        self.releases: list[Ints] = []

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        self._last = self._source.draw(stream, scale, shape)
        return dropped(self._last) if stream == DEMAND_STREAM else self._last

    def observe(self, stream: str, releases: Ints) -> None:
        if stream == DEMAND_STREAM:
            releases = releases + self._last
            self.releases.append(releases)
        self._source.observe(stream, releases)
