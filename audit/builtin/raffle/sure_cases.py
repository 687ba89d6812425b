"""Small raffles with noise that sells every copy, or closes goods at once. None may overflow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from privmatch.audit.builtin.raffle.plain import PlainRaffle
from privmatch.audit.market.hard_cases import SureCase
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import additive
from privmatch.mechanism.markets.bundles.valuation import Bundle, Valuation
from privmatch.mechanism.markets.market import AnyMarket, Market
from privmatch.mechanism.noise import TICKETS
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.raffle import DRAW_STREAM, Raffle, wait_stream
from privmatch.mechanism.sale.choice import TICKS

_CASES, _MOST_SUPPLY = 36, 6


def sure_cases(
    mechanism: Raffle, asked: Parameters, rng: np.random.Generator
) -> Iterator[SureCase]:
    for index in range(_CASES):
        bidders, goods, size = int(rng.integers(8, 20)), int(rng.integers(3, 6)), index % 3 + 1
        values = rng.integers(0, 5, (bidders, goods)) / 4
        supply = rng.integers(1, _MOST_SUPPLY * size + 1, goods)
        if index % 2:  # Enough for everyone to have one copy, or several.
            supply[-1], values[:, -1] = bidders * (1, 3)[index // 6 % 2], 0.5
        elif index % 8 == 0:
            supply[-1] = 0
        market: AnyMarket = Market.of(values, supply, bundle_size=size)
        if size == 3:
            kinds, copies = (additive, _asked), (3, 3, 2)[index // 3 % 3]
            valuations = [kinds[i % 2](row) for i, row in enumerate((values / size).tolist())]
            market = BundleMarket.of(valuations, supply, goods=goods, bundle_size=3, copies=copies)
        passes = 16 if index % 4 == 1 else int(rng.integers(1, 4))
        prices = tuple(TICKS * step // (passes * size) for step in reversed(range(passes)))
        calibration = replace(mechanism.calibrate(market.public, asked), prices=prices)
        longest, levels = 2 * bidders if index % 4 == 2 else 2**20, range(1, calibration.levels + 1)
        noise = {wait_stream(level): rng.integers(longest, size=(1, goods)) for level in levels}
        noise[DRAW_STREAM] = rng.choice([0, 0, TICKETS - 1], bidders)
        label = f"{bidders} bidders and {goods} goods, in bundles of {size}"
        yield SureCase(label, market, calibration, noise, PlainRaffle)


@dataclass(frozen=True)
class _AskedValuation:
    """The sale asks this in Python, between its compiled stretches."""

    inner: Valuation

    def value(self, bundle: Bundle) -> float:
        return self.inner.value(bundle)


def _asked(values: Sequence[float]) -> Valuation:
    return _AskedValuation(additive(values))
