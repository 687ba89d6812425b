"""The parts of the paper's pseudocode that its auctions share: Bid, and the loop over rounds.

Each step is a method, so that an as-printed form or a planted fault can override just that step.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from privmatch.audit.builtin.auction.plain.counter import PlainCounter
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.rounds import BIDS, HALTING
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.market import NO_GOOD
from privmatch.mechanism.noise import NoiseSource


class PlainAuction(ABC):
    """One run. Bidders are numbered by position."""

    counter_type: type[PlainCounter] = PlainCounter

    def __init__(self, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource) -> None:
        self.calibration, self.coins, self.noise = calibration, coins, noise
        self.bidders = range(calibration.public.bidders)
        self.goods = range(len(calibration.capacity))
        self.capacity = calibration.capacity  # s − m
        self.counters = [self.counter_type(calibration.horizon) for _ in self.goods]
        self.halting_counter = self.counter_type(calibration.horizon)
        self.price_levels = [0 for _ in self.goods]  # p/α
        self.rises: list[tuple[int, int, int]] = []
        self.halting_counts: list[int] = []

    @abstractmethod
    def take_turn(self, i: int) -> int | None:
        """Bidder i's step of Propose. Returns the good that she bids on, if any."""

    @abstractmethod
    def report(self, i: int) -> bool:
        """Bidder i's step at the end of a round. Returns her bit for the halting counter."""

    @abstractmethod
    def bundle(self, i: int) -> Sequence[int]:
        """The goods that bidder i holds."""

    def run(self) -> Outcome[AuctionBillboard]:
        for _ in range(self.calibration.rounds if self.bidders else 0):
            for i in self.bidders:
                self.bid(self.take_turn(i))
            before = self.halting_counter.count
            for i in self.bidders:
                self.feed(HALTING, [self.halting_counter], [self.report(i)])
            self.halting_counts.append(self.halting_counter.count)
            if self.halts(self.halting_counter.count - before):
                break
        return self.outcome()

    def decode(self, billboard: AuctionBillboard) -> Ints:
        """Each bidder's goods, from the published counts."""
        rises, time = billboard.rises.tolist()[::-1], 0
        for _ in range(billboard.rounds_run):
            for i in self.bidders:
                self.take_turn(i)
                time += 1
                while rises and rises[-1][0] <= time:
                    _, j, count = rises.pop()
                    self.counters[j].count = count
                    if self.capacity[j] > 0:
                        self.raise_price(j)
            for i in self.bidders:
                self.report(i)
        return self.outcome().allocation

    def bid(self, good: int | None) -> None:
        before = [self.count(j) for j in self.goods]
        self.feed(BIDS, self.counters, [j == good for j in self.goods])
        for j in self.goods:
            if self.count(j) != before[j]:
                self.rises.append((self.counters[j].time, j, self.count(j)))
            if self.capacity[j] > 0:
                self.raise_price(j)

    def raise_price(self, j: int) -> None:
        while self.count(j) >= (self.price_levels[j] + 1) * self.capacity[j]:  # Repair: not `if`.
            self.price_levels[j] += 1

    def halts(self, increase: int) -> bool:
        return increase < (self.calibration.halting_target or 0) - 2 * self.calibration.error_bound

    def feed(self, stream: str, counters: Sequence[PlainCounter], bits: Sequence[bool]) -> None:
        nodes = self.noise.draw(stream, self.calibration.noise_scale, (1, len(counters)))
        for j, counter in enumerate(counters):
            nodes[0, j] = counter.feed(int(bits[j]), int(nodes[0, j]))
        self.noise.observe(stream, nodes)

    def count(self, j: int) -> int:
        return self.counters[j].count

    def price(self, j: int) -> float:
        return self.calibration.parameters.alpha * self.price_levels[j]

    def offered_to(self, i: int) -> list[int]:
        """The goods on offer, in the public order in which bidder i breaks ties."""
        in_turn = [(i + offset) % len(self.goods) for offset in self.goods]
        return [j for j in in_turn if self.capacity[j] > 0]

    def outcome(self) -> Outcome[AuctionBillboard]:
        bundles = [self.bundle(i) for i in self.bidders]
        width = max([self.calibration.public.bundle_size, *map(len, bundles)])
        allocation = np.full((len(bundles), width), NO_GOOD, dtype=np.int32)
        for bidder, bundle in zip(self.coins.order, bundles, strict=True):
            allocation[bidder, : len(bundle)] = bundle
        rises = np.array(self.rises, dtype=np.int64).reshape(-1, 3)
        billboard = AuctionBillboard(self.calibration, rises, tuple(self.halting_counts))
        return Outcome(billboard, allocation)
