"""What the printed auctions share: the Initialize block, the counter and the price update."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from privmatch.audit.builtin.auction.plain.auction import PlainAuction
from privmatch.audit.builtin.auction.plain.counter import PlainCounter
from privmatch.audit.paper.as_printed.counter import PrintedCounter, printed_scale
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.rounds import HALTING
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.parameters import Parameters


class PrintedAuction(PlainAuction):
    """Goes before a plain auction in the bases of its printed form."""

    counter_type: type[PlainCounter] = PrintedCounter

    def __init__(
        self, market: Any, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource
    ) -> None:
        super().__init__(market, calibration, coins, noise)  # type: ignore[call-arg, arg-type]
        self.reports: list[bool] = []
        self.price_history: list[tuple[int, ...]] = []

    @staticmethod
    @abstractmethod
    def rounds(parameters: Parameters) -> float:
        """T, which need not be whole."""

    @staticmethod
    @abstractmethod
    def halting_target(public: PublicFacts, parameters: Parameters) -> float: ...

    @classmethod
    def error_bound(cls, public: PublicFacts, parameters: Parameters) -> float:
        """E."""
        rounds = cls.rounds(parameters)
        spread = 2 * math.sqrt(2) * printed_sensitivity(rounds) / parameters.epsilon
        return spread * polylog(public.bidders * rounds, public, parameters)

    @classmethod
    def calibrate(
        cls, public: PublicFacts, parameters: Parameters, error_bound: int
    ) -> AuctionCalibration:
        """The printed constants for a given E, where s is the least supply."""
        rounds = parameters.rounds or int(cls.rounds(parameters))
        reserve = 2 * error_bound + 1
        return AuctionCalibration(
            cls.__name__,
            public,
            parameters,
            rounds,
            printed_scale(
                public.bidders * rounds, parameters.epsilon / printed_sensitivity(rounds)
            ),
            cls.halting_target(public, parameters),
            error_bound,
            reserve,
            capacity=(min(public.supply) - reserve,) * len(public.supply),
        )

    def bid(self, good: int | None) -> None:
        super().bid(good)
        self.price_history.append(tuple(self.price_levels))

    def raise_price(self, j: int) -> None:
        if self.count(j) >= (self.price_levels[j] + 1) * self.capacity[j]:
            self.price_levels[j] += 1

    def feed(self, stream: str, counters: Sequence[PlainCounter], bits: Sequence[bool]) -> None:
        if stream == HALTING:
            self.reports += bits
        super().feed(stream, counters, bits)


def polylog(horizon: float, public: PublicFacts, parameters: Parameters) -> float:
    """The logarithmic factors of E."""
    return float(math.log2(horizon) ** 2.5) * math.log(4 * len(public.goods) / parameters.gamma)


def printed_sensitivity(rounds: float) -> float:
    return 2 * rounds


def printed_unsold_bound(error_bound: float) -> float:
    """β."""
    return 4 * error_bound + 1
