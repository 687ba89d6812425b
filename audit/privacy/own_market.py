"""The case made from the user's own market."""

import numpy as np

from audit.privacy.case import Case
from audit.privacy.family import Family
from mechanism.interface import Coins
from mechanism.markets.market import AnyMarket, Market
from mechanism.parameters import Parameters

LABEL = "the audited market"


def own_case(family: Family, market: AnyMarket, parameters: Parameters, seed: int) -> Case:
    """A real run at the real calibration. The first bidder's preferences are turned upside down.

    The noise is seeded, but zero wherever she can reach: that transcript shows her the most.
    """
    rng = np.random.default_rng(seed)
    coins = Coins.toss(market.public.bidders, rng)
    quiet = family.quiet_rows(family.mechanism.calibrate(market.public, parameters), 0)
    neighbour = _with_opposite(market, int(coins.order[0]))
    noise = int(rng.integers(2**53))
    return Case(LABEL, market, neighbour, coins, 0, parameters, noise=noise, quiet=quiet)


def _with_opposite(market: AnyMarket, bidder: int) -> AnyMarket:
    assert isinstance(market, Market)
    hers = market.rows[market.row_of[bidder]]
    return market.with_bidder(
        bidder, 1 - hers if np.ptp(hers) else np.full_like(hers, hers[0] == 0)
    )
