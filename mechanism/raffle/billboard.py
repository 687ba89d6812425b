"""What `raffle` publishes. It holds nothing of the draw."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.sale.choice import TICKS
from privmatch.mechanism.sale.passes import closing_turns_fit, shown_prices


@dataclass(frozen=True, eq=False)
class RaffleBillboard:
    """`closing_turns` is the only release."""

    kind: ClassVar[str] = "raffle"
    calibration: RaffleCalibration
    coin: int
    """Public randomness, from which every bidder works out her jitter. No draw depends on it."""
    closing_turns: Ints
    """The first turn at which each good is closed: 0 if not offered, the horizon if never shut."""

    def price_history(self) -> tuple[Floats, Floats]:
        prices = np.array(self.calibration.prices)[:, None]
        first_turns = np.arange(len(prices)) * self.calibration.public.bidders
        return shown_prices(prices, first_turns, self.closing_turns)

    def fields_that_fit(self) -> dict[str, bool]:
        calibration, prices = self.calibration, self.calibration.prices
        return {
            "prices": len(prices) > 0 and all(0 <= price <= TICKS for price in prices),
            "spread": 0 <= calibration.spread <= TICKS,  # More could overflow the jitter.
            "coin": 0 <= self.coin < 2**53,
            "closing_turns": closing_turns_fit(
                self.closing_turns, calibration.capacity, calibration.horizon
            ),
        }
