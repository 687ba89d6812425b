"""The certified optimum of any market."""

from typing import Protocol

from privmatch.lp.matching.optimum import optimum as table_optimum
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import AnyMarket, Market


class AnyOptimum(Protocol):
    """The optimum lies from `value` to `value` + `gap`. None of this is private."""

    @property
    def value(self) -> float: ...

    @property
    def bound(self) -> float: ...

    @property
    def gap(self) -> float: ...

    @property
    def prices(self) -> Floats: ...

    @property
    def allocation(self) -> Ints: ...


def optimum(market: AnyMarket) -> AnyOptimum:
    """Find the greatest welfare of a market, an allocation that has it, and prices that prove it.

    Welfare is the sum of the bidders' values for what they get. The result is computed from the
    true values with no noise, so none of it is private.

    Args:
        market: A `Market`, or a `BundleMarket` whose valuations are gross substitutes.

    Returns:
        An object whose `value` is the greatest welfare. Its `allocation` has that welfare, with a
        row for each bidder of indices of goods, padded with −1. Its `prices`, one for each good,
        prove that no allocation has more welfare than `value` plus `gap`, where `gap` is 0 but for
        rounding.

    Raises:
        InputError: `market` is not a market, or is too large for the free memory; or no optimum
            could be proved, and a valuation that is not gross substitutes may be the cause.
        SolverError: No optimum could be proved, for another reason.
    """
    if isinstance(market, Market):
        return table_optimum(market)
    # These load Numba, which a table of values does not need.
    from privmatch.lp.bundles.optimum import optimum as bundle_optimum
    from privmatch.mechanism.markets.bundles.market import BundleMarket

    if not isinstance(market, BundleMarket):
        raise InputError("the optimum needs a Market or a BundleMarket; build one of those")
    return bundle_optimum(market)
