"""Small sales with no noise, in which a reserve of gap − 1 copies is certain to be enough."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.posted.plain import PlainPosted
from privmatch.audit.builtin.posted.probes import with_supply
from privmatch.audit.market.hard_cases import SureCase
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import Posted

_CASES = 24
_TOP_VALUES = (1, 1, 1e-3, 2**-39)
"""The last is two ticks, where the rounding of a value decides."""


def sure_cases(
    mechanism: Posted, asked: Parameters, rng: np.random.Generator
) -> Iterator[SureCase]:
    """Each borrows a larger market's calibration, with price rounds or without."""
    borrowed = [mechanism.calibrate(with_supply(asked, supply), asked) for supply in (100, 5000)]
    for index in range(_CASES):
        bidders, goods, gap = int(rng.integers(30, 90)), int(rng.integers(2, 6)), index % 3 + 1
        values = rng.integers(0, 5, (bidders, goods)) / 4 * _TOP_VALUES[index // 2 % 4]
        supply = rng.integers(gap, gap + 2 * bidders // goods, goods)
        if index % 5 == 0:
            supply[-1] = rng.choice([0, bidders])
        market = Market.of(values, supply)
        capacity = np.where(supply >= bidders, UNLIMITED, np.maximum(supply - gap + 1, 0))
        calibration = replace(
            borrowed[index % 2], public=market.public, gap=gap, capacity=tuple(capacity.tolist())
        )
        label = f"{bidders} bidders and {goods} goods at a gap of {gap}"
        yield SureCase(label, market, calibration, {}, PlainPosted)
