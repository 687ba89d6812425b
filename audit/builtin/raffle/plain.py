"""`raffle`, one turn and one test at a time, in plain Python."""

import math

import numpy as np

from privmatch.audit.builtin.plain_choice import in_ticks, plain_favourite
from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import best_of
from privmatch.mechanism.markets.bundles.valuation import Valuation, as_bundle, marginal_values
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.noise import UNIFORM, NoiseSource
from privmatch.mechanism.raffle.billboard import RaffleBillboard
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.raffle.raffle import DRAW_STREAM, wait_stream


class PlainRaffle:
    """Bidder i is the one at position i."""

    def __init__(
        self,
        market: Market | BundleMarket,
        calibration: RaffleCalibration,
        coins: Coins,
        noise: NoiseSource,
    ) -> None:
        self.calibration, self.coins, self.noise = calibration, coins, noise
        self.valuations = [_valuation(market, bidder) for bidder in coins.order.tolist()]
        self.held: list[list[int]] = [[] for _ in self.valuations]
        self.goods = range(len(calibration.capacity))
        self.tested = [j for j in self.goods if 0 < calibration.capacity[j] < UNLIMITED]

    def run(self) -> Outcome[RaffleBillboard]:
        calibration, everyone = self.calibration, len(self.valuations)
        tickets = self.noise.draw(DRAW_STREAM, UNIFORM, (everyone,))
        invited = tickets < calibration.winning_tickets
        tests_to_pass = self.waits()
        closing_turns = [max(calibration.horizon, 1) * (c > 0) for c in calibration.capacity]
        for turn in range(calibration.horizon):
            self.take_turn(turn, invited[turn % everyone], closing_turns)
            for j in self.tested:
                load = sum(bundle.count(j) for bundle in self.held)
                level = min(max(calibration.capacity[j] - load, 0), calibration.levels)
                if level == 0 or tests_to_pass[level, j] == 0:
                    closing_turns[j] = min(closing_turns[j], turn + 1)
                else:
                    tests_to_pass[level, j] -= 1
        billboard = RaffleBillboard(calibration, self.coins.seed, np.array(closing_turns))
        return Outcome(billboard, self.allocation(), invited[self.coins.positions])

    def decode(self, billboard: RaffleBillboard, invited: Bools) -> Ints:
        for turn in range(self.calibration.horizon):
            bidder = self.coins.order[turn % len(self.valuations)]
            self.take_turn(turn, invited[bidder], billboard.closing_turns.tolist())
        return self.allocation()

    def waits(self) -> dict[tuple[int, int], int]:
        """By level and good: the tests that it passes there before one closes it."""
        calibration, waits = self.calibration, {}
        for level in range(1, calibration.levels + 1):
            goods = [j for j in self.tested if calibration.capacity[j] >= level]
            chance = max(math.exp(-calibration.steepness * level), calibration.least_chance)
            noise = self.noise.draw(wait_stream(level), -1 / math.log1p(-chance), (1, len(goods)))
            for j, x in zip(goods, noise[0].tolist(), strict=True):
                waits[level, j] = x if x >= 0 else -x - 1
        return waits

    def take_turn(self, turn: int, invited: bool, closing_turns: list[int]) -> None:
        calibration, (pass_, i) = self.calibration, divmod(turn, len(self.valuations))
        allowed = [j for j in self.goods if invited or j not in self.tested]
        open_goods = [j for j in allowed if turn < closing_turns[j]]
        prices, words = [calibration.prices[pass_] for _ in self.goods], (self.coins.seed, pass_, i)
        while True:
            gains = marginal_values(self.valuations[i], as_bundle(self.held[i]), calibration.public)
            good = plain_favourite(in_ticks(gains), prices, calibration.spread, open_goods, words)
            if good == NO_GOOD:
                return
            self.held[i].append(good)

    def allocation(self) -> Ints:
        size = self.calibration.public.bundle_size
        rows = [bundle + [NO_GOOD] * (size - len(bundle)) for bundle in self.held]
        return np.array(rows, dtype=np.int32).reshape(-1, size)[self.coins.positions]


def _valuation(market: Market | BundleMarket, bidder: int) -> Valuation:
    if isinstance(market, BundleMarket):
        return market.valuation(bidder)
    return best_of(market.row(bidder).tolist(), market.bundle_size)
