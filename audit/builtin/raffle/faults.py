"""Faults of `raffle`."""

from dataclasses import replace
from typing import Any

import numpy as np

from privmatch.audit.builtin.spoiled_noise import Spoiled, shared
from privmatch.mechanism.arrays import Bools
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.noise import NoiseSource, SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.raffle.raffle import Raffle, wait_stream
from privmatch.mechanism.raffle.sale import Closings


class DrawFromPublicCoin(Raffle):
    """The tickets are drawn, but the invitations follow from the billboard's public coin."""

    def _invite(
        self, market: AnyMarket, calibration: RaffleCalibration, coins: Coins, noise: NoiseSource
    ) -> Bools:
        super()._invite(market, calibration, coins, noise)
        return super()._invite(market, calibration, coins, SeededNoise(coins.seed))


class DrawFavoursTheKeen(Raffle):
    """A bidder who values something highly has a fifth more winning tickets."""

    def _invite(
        self, market: AnyMarket, calibration: RaffleCalibration, coins: Coins, noise: NoiseSource
    ) -> Bools:
        keen = market.best_utilities(np.zeros(len(calibration.capacity))) > 0.9
        edges: Any = calibration.winning_tickets * np.where(keen, 1.2, 1)[coins.order]
        return super()._invite(market, replace(calibration, winning_tickets=edges), coins, noise)


class DrawOnTheBillboard(Raffle):
    """The billboard's coin gives away how many bidders were invited."""

    def run(
        self, market: AnyMarket, calibration: RaffleCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[Any]:
        outcome = super().run(market, calibration, coins, noise)
        coin = coins.seed ^ int(np.count_nonzero(np.asarray(outcome.invited)))
        return replace(outcome, billboard=replace(outcome.billboard, coin=coin))


class SkippedTestAfterSale(Raffle):
    """A good is not tested after the turn at which it was sold."""

    def _schedule(self, calibration: RaffleCalibration, noise: NoiseSource) -> Closings:
        turns, waits = super()._schedule(calibration, noise)
        return Closings(turns, waits + 1)


class SharedWaits(Raffle):
    """All goods share one wait at each level."""

    def _schedule(self, calibration: RaffleCalibration, noise: NoiseSource) -> Closings:
        streams = [wait_stream(level + 1) for level in range(calibration.levels)]
        return super()._schedule(calibration, Spoiled(noise, shared, streams))


class BundleAsOneGood(Raffle):
    """The tests are as steep for a bidder who takes several goods as for one who takes one."""

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> RaffleCalibration:
        sound = super().calibrate(public, parameters)
        return replace(sound, steepness=sound.steepness * public.bundle_size)
