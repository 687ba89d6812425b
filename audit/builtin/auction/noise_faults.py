"""Auctions whose noise is too small, shared or sometimes missing."""

from dataclasses import replace

from privmatch.audit.builtin.spoiled_noise import Spoiled, dropped, shared
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.counter import tree_levels
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.auction.rounds import BIDS, HALTING
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.parameters import Parameters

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
        return super().run(market, calibration, coins, Spoiled(noise, shared, [BIDS]))


class RareNoiselessRun(PMatch):
    """One run in a hundred draws its noise and does not add it."""

    def run(
        self, market: AnyMarket, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[AuctionBillboard]:
        streams = [BIDS, HALTING] if coins.seed % _RARITY == _RARITY - 1 else []
        return super().run(market, calibration, coins, Spoiled(noise, dropped, streams))
