"""The certified optimum of any market."""

from lp.matching.optimum import Optimum
from lp.matching.optimum import optimum as table_optimum
from mechanism.errors import InputError
from mechanism.markets.market import AnyMarket, Market


def optimum(market: AnyMarket) -> Optimum:
    """The greatest welfare of `market`, an allocation that has it, and prices that prove it."""
    if isinstance(market, Market):
        return table_optimum(market)
    raise InputError("the optimum needs a Market; build one with Market.of")
