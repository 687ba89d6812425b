"""What `posted` publishes. Prices are whole numbers of ticks, so every machine reads them alike."""

from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.posted.choice import TICKS


@dataclass(frozen=True, eq=False)
class PostedBillboard:
    """`survey_counts`, `demand` and `closing_turns` are noisy releases. The rest follows."""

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
        is_open = starts[:, None] < self.closing_turns
        return rows.astype(float), np.where(is_open, np.minimum(self.prices / TICKS, 1.0), 1.0)
