"""What an auction publishes: the changes in its noisy counts.

Prices alone would not do. A bidder needs the counts to know when she has been outbid.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.compiled import compiled


@dataclass(frozen=True, eq=False)
class AuctionBillboard:
    kind: ClassVar[str] = "auction"
    calibration: AuctionCalibration
    rises: Ints
    """Rows of (time, good, count), by time. Position p acts at time rn + p + 1 in round r ≥ 0."""
    halting_counts: tuple[int, ...]
    """The halting counter's count at the end of each round that was run."""
    optimum_estimate: int | None = None
    """CountBids' noisy estimate of OPT, where it made one."""

    @property
    def rounds_run(self) -> int:
        return len(self.halting_counts)

    @property
    def last_halting_rise(self) -> int:
        """Within 2E of the number of bidders who fed the halting counter a 1 in the last round."""
        before, after = (0, 0, *self.halting_counts)[-2:]
        return after - before

    def final_prices(self) -> Floats:
        end = self.rounds_run * self.calibration.public.bidders
        return np.asarray(self._prices_at(np.array([end]))[0])

    def price_history(self) -> tuple[Floats, Floats]:
        bidders = max(self.calibration.public.bidders, 1)
        times = np.unique(np.linspace(0, self.rounds_run * bidders, 400).round().astype(np.int64))
        return times / bidders, self._prices_at(times)

    def fields_that_fit(self) -> dict[str, bool]:
        calibration, rises = self.calibration, self.rises
        if rises.ndim != 2 or rises.shape[1] != 3:
            return {"rises": False}
        times, goods = rises[:, 0], rises[:, 1]
        end = self.rounds_run * calibration.public.bidders
        return {
            "halting_counts": min(calibration.horizon, 1) <= self.rounds_run <= calibration.rounds,
            "rises": bool(
                np.all(np.diff(times, prepend=1, append=max(end, 1)) >= 0)
                and np.all((goods >= 0) & (goods < len(calibration.capacity)))
            ),
        }

    def _prices_at(self, times: Ints) -> Floats:
        """Prices are reported up to 1, at which nobody bids. A good never offered costs 1."""
        capacity = np.array(self.calibration.capacity)
        levels = CountReader(self).counts_at(times) // np.maximum(capacity, 1)
        prices = np.minimum(levels * self.calibration.parameters.alpha, 1.0)
        return np.where(capacity > 0, prices, 1.0)


class CountReader:
    """Reads a billboard's counts forward in time."""

    def __init__(self, billboard: AuctionBillboard) -> None:
        self._unread = billboard.rises
        self._counts = np.zeros(len(billboard.calibration.capacity), dtype=np.int64)

    def counts_at(self, times: Ints) -> Ints:
        """A row of counts for each of `times`, which never go back, even across calls."""
        seen = np.empty((len(times), len(self._counts)), dtype=np.int64)
        self._unread = self._unread[_read(self._unread, self._counts, times, seen) :]
        return seen


@compiled
def _read(rises: Ints, counts: Ints, times: Ints, seen: Ints) -> int:
    read = 0
    for row in range(len(times)):
        while read < len(rises) and rises[read, 0] <= times[row]:
            counts[rises[read, 1]] = rises[read, 2]
            read += 1
        for good in range(len(counts)):
            seen[row, good] = counts[good]
    return read
