"""Small raffles with noise that sells every copy, or closes goods at once. None may overflow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.raffle.plain import PlainRaffle
from privmatch.audit.market.hard_cases import SureCase
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import additive
from privmatch.mechanism.markets.market import AnyMarket, Market
from privmatch.mechanism.noise import TICKETS
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.raffle import DRAW_STREAM, Raffle, wait_stream

_CASES, _MOST_SUPPLY = 24, 6


def sure_cases(
    mechanism: Raffle, asked: Parameters, rng: np.random.Generator
) -> Iterator[SureCase]:
    for index in range(_CASES):
        bidders, goods, size = int(rng.integers(8, 20)), int(rng.integers(3, 6)), index % 3 + 1
        values = rng.integers(0, 5, (bidders, goods)) / 4
        supply = rng.integers(1, _MOST_SUPPLY + 1, goods)
        if index % 5 == 0:
            supply[-1] = rng.choice([0, 2 * bidders])
        market: AnyMarket = Market.of(values, supply, bundle_size=size)
        if size == 3:
            valuations = [additive(row) for row in (values / size).tolist()]
            market = BundleMarket.of(valuations, supply, goods=goods, bundle_size=size, copies=2)
        calibration = mechanism.calibrate(market.public, asked)
        calibration = replace(calibration, prices=calibration.prices[-3:])
        longest = 2 * bidders if index % 4 == 3 else 2**20
        noise = {
            wait_stream(d + 1): rng.integers(longest, size=(1, goods)) for d in range(_MOST_SUPPLY)
        }
        noise[DRAW_STREAM] = rng.choice([0, 0, 0, TICKETS - 1], bidders)
        label = f"{bidders} bidders and {goods} goods, in bundles of {size}"
        yield SureCase(label, market, calibration, noise, PlainRaffle)
