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
    """The greatest welfare of `market`, an allocation that has it, and prices that prove it."""
    if isinstance(market, Market):
        return table_optimum(market)
    # These load Numba, which a table of values does not need.
    from privmatch.lp.bundles.optimum import optimum as bundle_optimum
    from privmatch.mechanism.markets.bundles.market import BundleMarket

    if not isinstance(market, BundleMarket):
        raise InputError("the optimum needs a Market or a BundleMarket; build one of those")
    return bundle_optimum(market)
