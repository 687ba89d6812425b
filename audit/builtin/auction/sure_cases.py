"""Small auctions whose counts stay within E, and that have rounds enough to halt.

Lemmas 3.7 to 3.9 and 4.5 to 4.7 then hold for certain, whatever the errors are.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.auction.plain.auction import PlainAuction
from privmatch.audit.market.hard_cases import SureCase
from privmatch.audit.scripted_noise import noise_for_errors
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.rounds import BIDS, HALTING
from privmatch.mechanism.markets.bundles.assignment import assignment
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import additive, best_of
from privmatch.mechanism.markets.bundles.valuation import Valuation
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.parameters import Parameters

_CASES, _TRANSCRIBED = 48, 12
_ERRORS = (0, 1, 3)
_MOST_ROUNDS, _SCRIPTED_ROUNDS = 1000, 40
"""Later noise is zero, which repeats earlier errors and so stays within E."""


def sure_cases(
    mechanism: Auction,
    plain: type[PlainAuction],
    asked: Parameters,
    rng: np.random.Generator,
    *,
    bundles: bool,
) -> Iterator[SureCase]:
    for index in range(_CASES):
        error, kind = _ERRORS[index % 3], index // 3 % 4
        goods, bidders = int(rng.integers(2, 6)), int(rng.integers(100, 200)) * (error + 1)
        supply = rng.integers(8 * error + 6, 8 * error + 6 + bidders // goods, goods)
        if index % 5 == 0:  # Goods that have no limit, or are not on offer.
            supply[-1] = rng.choice([0, bidders - 1, bidders])
        values = (rng.random((bidders, goods)), rng.integers(0, 5, (bidders, goods)) / 4)[kind % 2]
        if kind >= 2:
            values = np.clip(np.linspace(1, 0.4, goods) - (kind - 2) * values / 4, 0, 1)
        size = int(rng.integers(1, goods + 1)) if bundles else 1
        market: Market | BundleMarket = Market.of(values, supply, bundle_size=size)
        if bundles and index % 8 == 4:
            market = _with_other_valuations(values, supply, size)
        parameters = replace(
            asked,
            alpha=float(rng.choice([0.03, 0.1, 0.3])) / size,
            rho=float(rng.choice([0.01, 0.25] if error == 0 else [0.25])),
            rounds=None,
            calibration="paper",
            public_optimum=float(supply.sum()) / 2,
            min_value=1.0,
        )
        calibration = mechanism.calibrate(market.public, parameters).with_error_bound(error)
        if calibration.rounds > _MOST_ROUNDS:  # Sound code halts far sooner. Other code may not.
            parameters = replace(parameters, rounds=_MOST_ROUNDS)
            calibration = replace(calibration, parameters=parameters, rounds=_MOST_ROUNDS)
        turns = bidders * _SCRIPTED_ROUNDS
        noise = {
            stream: noise_for_errors(error * _signs(turns, width, rng))
            for stream, width in ((BIDS, goods), (HALTING, 1))
        }
        label = f"{bidders} bidders and {goods} goods at E = {error}, α = {parameters.alpha:.3g}"
        yield SureCase(label, market, calibration, noise, plain if index < _TRANSCRIBED else None)


def _with_other_valuations(values: Floats, supply: Ints, size: int) -> BundleMarket:
    """The kernels work out ranked valuations, and ask the others. Bidders may hold two copies."""
    rows, bidders = values[:4], len(values)
    valuations: list[Valuation] = [assignment((rows[i : i + 2] / 2).tolist()) for i in (0, 2)]
    valuations += [best_of(rows[0].tolist(), size), additive((rows[1] / size).tolist())]
    counts = np.bincount(np.arange(bidders) % len(valuations))
    return BundleMarket.of(
        valuations, supply, goods=len(supply), bundle_size=size, copies=min(size, 2), counts=counts
    )


def _signs(turns: int, width: int, rng: np.random.Generator) -> Ints:
    """Errors at either limit, which flip after a few turns or many. High then low oversells."""
    stretch = int(rng.choice([1, 2 * turns, 20, 150]))
    signs = np.where((np.arange(turns) + stretch - 8) // stretch % 2, -1, 1)
    return np.asarray(signs[:, None] * rng.choice([1, 1, -1], width))
