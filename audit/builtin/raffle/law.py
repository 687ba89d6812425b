"""The exact law of a raffle on a tiny market, from running it on all the noise that it can get.

Noise is grouped where the mechanism, as described, cannot tell it apart. A ticket wins or loses,
and is tried at that edge. A wait has a length, or outlasts the sale. The replay tests the grouping.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from privmatch.audit.privacy.exact.shipped.recording import digest
from privmatch.audit.privacy.exact.shipped.streams import Draw, StreamTape
from privmatch.audit.privacy.family import ExactLaw
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.interface import AnyMechanism, Coins, Outcome
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import additive
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.noise import TICKETS, UNIFORM
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.sale.choice import TICKS

Values = tuple[float, ...]


class TinyRaffles(NamedTuple):
    """All the markets in which each bidder has one of `types` as her values."""

    label: str
    bidders: int
    supply: tuple[int, ...]
    types: Sequence[Values]
    prices: tuple[int, ...] = (0,)
    bundle_size: int = 1
    copies: int = 1

    def market(self, values: Sequence[Values]) -> AnyMarket:
        if self.copies == 1:
            return Market.of(values, self.supply, bundle_size=self.bundle_size)
        valuations, goods = list(map(additive, values)), len(self.supply)
        return BundleMarket.of(
            valuations, self.supply, goods=goods, bundle_size=self.bundle_size, copies=self.copies
        )


FAMILIES = (
    TinyRaffles("3 bidders, 3 seats", 3, (2, 1), [(0, 0), (1, 0.5), (0, 1)]),
    TinyRaffles(
        "2 bidders, 2 passes", 2, (1, 1), [(0, 0), (1, 0.25), (0.25, 0), (0, 1)], (TICKS // 2, 0)
    ),
    TinyRaffles("bundles of 2", 2, (1, 1, 1), [(0, 0, 0), (1, 1, 0), (0, 0, 1)], bundle_size=2),
    TinyRaffles("2 copies each", 2, (3, 2), [(0, 0), (0.5, 0), (0, 0.5)], bundle_size=2, copies=2),
)


def exact_law(
    mechanism: AnyMechanism, family: TinyRaffles, parameters: Parameters, like: PublicFacts | None
) -> ExactLaw:
    """The worst ratio over all neighbours in `family`, with the draw and the tests of `like`."""
    markets = {each: family.market(each) for each in product(family.types, repeat=family.bidders)}
    calibration = _borrowed(mechanism, family, next(iter(markets.values())), parameters, like)
    laws = {
        values: [
            (chance, digest(outcome.billboard.closing_turns), outcome)
            for chance, outcome in outcomes(mechanism, market, calibration)
        ]
        for values, market in markets.items()
    }
    seen = {(values, i): _seen(law, i) for values, law in laws.items() for i in range(len(values))}
    worst = 0.0
    for one, other in combinations(markets, 2):
        changed = [i for i in range(family.bidders) if one[i] != other[i]]
        if len(changed) == 1:
            worst = max(worst, _worst_ratio(seen[one, changed[0]], seen[other, changed[0]]))
    odds = calibration.winning_tickets / (TICKETS - calibration.winning_tickets)
    formula = math.log1p(odds * math.exp(calibration.steepness * family.bundle_size))
    return ExactLaw(family.label, sum(map(len, laws.values())), worst, formula)


def outcomes(
    mechanism: AnyMechanism, market: AnyMarket, calibration: RaffleCalibration
) -> Iterator[tuple[float, Outcome[Any]]]:
    """Every run, with its probability. Bidder i acts at position i."""
    coins = Coins(np.arange(market.public.bidders, dtype=np.int32), 0)
    mechanism.run(market, calibration, coins, pilot := StreamTape(ScriptedNoise()))
    choices = [list(_ways_to_draw(draw, calibration)) for draw in pilot.draws]
    for chosen in product(*choices):
        script = {draw.stream: noise for draw, (_, noise) in zip(pilot.draws, chosen, strict=True)}
        outcome = mechanism.run(market, calibration, coins, ScriptedNoise(script))
        yield math.prod(chance for chance, _ in chosen), outcome


def _ways_to_draw(draw: Draw, calibration: RaffleCalibration) -> Iterator[tuple[float, Any]]:
    if draw.scale == UNIFORM:
        edge = calibration.winning_tickets
        cell = {edge - 1: edge / TICKETS, edge: 1 - edge / TICKETS}
    else:
        longest, closing = calibration.horizon - 1, -math.expm1(-1 / draw.scale)
        cell = {wait: math.exp(-wait / draw.scale) * closing for wait in range(longest)}
        cell[longest] = math.exp(-longest / draw.scale)
    for values in product(cell, repeat=math.prod(draw.shape)):
        yield math.prod(map(cell.__getitem__, values)), np.reshape(values, draw.shape)


def _borrowed(
    mechanism: AnyMechanism,
    family: TinyRaffles,
    market: AnyMarket,
    parameters: Parameters,
    like: PublicFacts | None,
) -> RaffleCalibration:
    """With a floor on the chance of closing that is too low to hide the worst case."""
    own = mechanism.calibrate(market.public, parameters)
    lender = replace(like or market.public, bundle_size=family.bundle_size, copies=family.copies)
    lent = mechanism.calibrate(lender, parameters)
    calibration: RaffleCalibration = replace(
        own,
        winning_tickets=lent.winning_tickets,
        steepness=lent.steepness,
        least_chance=math.exp(-lent.steepness * max(family.supply)),
        prices=family.prices,
    )
    return calibration


def _seen(law: list[tuple[float, str, Outcome[Any]]], hidden: int) -> dict[Hashable, float]:
    """The law of the closing turns, with the goods and the draws of all but one bidder."""
    chances: dict[Hashable, float] = defaultdict(float)
    for chance, closings, outcome in law:
        rows = [outcome.allocation, *outcome.own_draws().values()]
        others = (each[:hidden].tobytes() + each[hidden + 1 :].tobytes() for each in rows)
        chances[closings, *others] += chance
    return chances


def _worst_ratio(one: dict[Hashable, float], other: dict[Hashable, float]) -> float:
    if one.keys() != other.keys():
        return math.inf
    return max(abs(math.log(chance / other[view])) for view, chance in one.items())
