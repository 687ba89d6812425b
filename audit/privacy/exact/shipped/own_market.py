"""The case made from the user's own market."""

from collections.abc import Iterator

import numpy as np

from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.recording import digest
from privmatch.audit.privacy.family import Family
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import Coins, require_table
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import unit_demand
from privmatch.mechanism.markets.bundles.valuation import marginal_values
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.parameters import Parameters

LABEL = "the audited market"
_STEPS, _MOST_POSITIONS = 10**7, 8
"""Positions are replayed until the runs have had this many turns × goods: a second or so."""


def own_cases(
    family: Family, market: AnyMarket, parameters: Parameters, seed: int
) -> Iterator[ReplayCase]:
    """The first position, whose turns enter the most releases. In a small market, others too."""
    public = market.public
    steps = family.mechanism.calibrate(public, parameters).horizon * len(public.goods)
    count = min(max(_STEPS // steps, 1), _MOST_POSITIONS)
    for position in np.unique(np.linspace(0, public.bidders - 1, count).astype(int)).tolist():
        yield own_case(family, market, parameters, seed, position)


def own_case(
    family: Family, market: AnyMarket, parameters: Parameters, seed: int, position: int
) -> ReplayCase:
    """A real run at the real calibration, with one bidder's preferences turned upside down.

    The noise is seeded, but zero wherever she can reach: that transcript shows her the most.
    """
    rng = np.random.default_rng([seed, position])
    coins = Coins.toss(market.public.bidders, rng)
    quiet = family.quiet_rows(family.mechanism.calibrate(market.public, parameters), position)
    neighbour = _with_opposite(market, int(coins.order[position]))
    noise = int(rng.integers(2**53))
    return ReplayCase(
        LABEL, market, neighbour, coins, position, parameters, noise=noise, quiet=quiet
    )


def fingerprint(market: AnyMarket) -> str:
    """Tells one market from another, whatever form its values take."""
    goods = len(market.public.goods)
    prices = np.linspace(0, 0.01, goods)
    utilities = [market.best_utilities(each).round(9) for each in (prices, prices[::-1])]
    return digest([market.public, *utilities])


def require_fingerprint(market: AnyMarket | None, stored: object, place: str) -> None:
    """A witness from the audited market holds only that market's `fingerprint`."""
    if market is None or fingerprint(market) != stored:
        raise InputError(
            f"{place} comes from a market whose values it does not hold; "
            "give that market, with the options that the audit had"
        )


def _with_opposite(market: AnyMarket, bidder: int) -> AnyMarket:
    if isinstance(market, BundleMarket):
        singles = marginal_values(market.valuation(bidder), (), market.public)
        return market.with_bidder(bidder, unit_demand(_opposite(singles).tolist()))
    table = require_table(LABEL, market)
    return table.with_bidder(bidder, _opposite(table.row(bidder)))


def _opposite(values: Floats) -> Floats:
    return np.clip(1 - values, 0, 1) if np.ptp(values) else np.full_like(values, values[0] == 0)
