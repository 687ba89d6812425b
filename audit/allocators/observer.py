"""What all the other bidders together see of one run, as one row of numbers.

Any function of their goods and of what is published gives a true lower bound on ε. Witnesses name
these columns by position, so their order is a stored format.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from privmatch.audit.allocators import billboards
from privmatch.audit.allocators.adapters import ObjectAllocator, UserAllocator
from privmatch.audit.allocators.contested import MarketPair
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.parameters import Parameters

_MOST_SHOWN = 12
"""Other bidders with columns of their own: the first and the last. Loads and a hash cover all."""


@dataclass(frozen=True)
class Observer:
    allocator: UserAllocator
    parameters: Parameters
    pair: MarketPair

    @cached_property
    def names(self) -> tuple[str, ...]:
        public = self.pair.public
        slots = (
            [f", {slot}" for slot in range(public.bundle_size)] if public.bundle_size > 1 else [""]
        )
        goods = range(len(public.goods))
        return (
            *(f"goods[{bidder}{slot}]" for bidder in self._others[self._shown] for slot in slots),
            *(f"the others' copies of good {good}" for good in goods),
            *(f"prices[{good}]" for good in goods),
            *billboards.NAMES[: self._published],
            *["a hash of the others' goods"] * self._hashed,
        )

    def __call__(self, values: Floats, rng: np.random.Generator, size: int) -> Floats:
        public, goods = self.pair.public, len(self.pair.public.goods)
        market = Market.of(values, public.supply, bundle_size=public.bundle_size)
        calibration = self.allocator.calibrate(market.public, self.parameters)
        coins = Coins(np.arange(public.bidders, dtype=np.int32), self.pair.coin_seed)
        held = np.full((size, len(self._others), public.bundle_size), NO_GOOD, dtype=np.int32)
        published = np.full((size, goods + self._published + self._hashed), np.nan)
        for run in range(size if calibration.allocates else 0):
            outcome = self.allocator.attempt(market, calibration, coins, rng)
            held[run, :, : outcome.allocation.shape[1]] = outcome.allocation[self._others]
            if outcome.billboard.prices is not None:
                published[run, :goods] = outcome.billboard.prices
            if self._hashed:
                published[run, -1] = billboards.digest(held[run])
            if self._published:
                published[run, goods : goods + self._published] = billboards.columns(
                    outcome.billboard.own
                )
        loads = [(held == good).sum(axis=(1, 2)) for good in range(goods)]
        return np.column_stack([held[:, self._shown].reshape(size, -1), *loads, published])

    def allocated(self, rows: Floats) -> bool:
        """Whether some other bidder got a good in any of these runs."""
        first = len(self._shown) * self.pair.public.bundle_size
        return bool(rows[:, first : first + len(self.pair.public.goods)].any())

    @cached_property
    def _others(self) -> Ints:
        return np.delete(np.arange(self.pair.public.bidders), self.pair.changed_row())

    @cached_property
    def _shown(self) -> Ints:
        every, half = np.arange(len(self._others)), _MOST_SHOWN // 2
        return np.union1d(every[:half], every[-half:])

    @cached_property
    def _published(self) -> int:
        return len(billboards.NAMES) if isinstance(self.allocator, ObjectAllocator) else 0

    @cached_property
    def _hashed(self) -> bool:
        return len(self._others) > _MOST_SHOWN
