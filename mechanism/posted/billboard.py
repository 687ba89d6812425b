"""What `posted` publishes. Prices are whole numbers of ticks, so every machine reads them alike."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.sale.choice import TICKS
from privmatch.mechanism.sale.passes import closing_turns_fit, shown_prices


@dataclass(frozen=True, eq=False)
class PostedBillboard:
    """`survey_counts`, `demand` and `closing_turns` are noisy releases. The rest follows."""

    kind: ClassVar[str] = "posted"
    calibration: PostedCalibration
    coin: int
    """Public randomness, from which every bidder works out her jitter. No noise depends on it."""
    survey_bars: Ints
    """Each survey round asks who values some good on offer at this many ticks or more."""
    survey_counts: Ints
    demand: Ints
    """Price rounds × goods: how many chose each good."""
    prices: Ints
    """(Price rounds, then passes) × goods, in ticks."""
    spreads: Ints
    """For each row of `prices`, the most ticks of jitter."""
    closing_turns: Ints
    """The first turn at which each good is closed: 0 if not offered, the horizon if never shut."""

    def price_history(self) -> tuple[Floats, Floats]:
        """The price rounds, and then the passes. A closed good costs 1."""
        calibration = self.calibration
        rows = np.arange(len(self.prices))
        starts = np.maximum(rows - calibration.price_rounds, 0) * calibration.public.bidders
        return shown_prices(self.prices, starts, self.closing_turns)

    def fields_that_fit(self) -> dict[str, bool]:
        calibration = self.calibration
        goods, offers = (
            len(calibration.capacity),
            calibration.price_rounds + len(calibration.premiums),
        )

        def fits(array: Ints, shape: tuple[int, ...], most: int) -> bool:
            return array.shape == shape and bool(np.all((array >= 0) & (array <= most)))

        return {
            "price_rounds": calibration.price_rounds >= 0,
            "premiums": len(calibration.premiums) > 0,
            "coin": 0 <= self.coin < 2**53,
            "survey_bars": fits(self.survey_bars, (calibration.survey_rounds,), TICKS),
            "survey_counts": self.survey_counts.shape == (calibration.survey_rounds,),
            "demand": self.demand.shape == (calibration.price_rounds, goods),
            "prices": fits(self.prices, (offers, goods), UNLIMITED),
            "spreads": fits(self.spreads, (offers,), TICKS),  # More could overflow the jitter.
            "closing_turns": closing_turns_fit(
                self.closing_turns, calibration.capacity, calibration.horizon
            ),
        }
