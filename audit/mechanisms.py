"""The mechanisms that the command line knows by name."""

from functools import lru_cache

from lp.optimum import optimum
from mechanism.auction.multiplicative import PMatchMultiplicative
from mechanism.auction.pmatch import PMatch
from mechanism.errors import InputError
from mechanism.interface import AnyMechanism
from mechanism.markets.market import Market


@lru_cache(maxsize=4)
def _optimum_value(market: Market) -> float:
    return optimum(market).value


_ALL: list[AnyMechanism] = [PMatch(), PMatchMultiplicative(_optimum_value)]
MECHANISMS = {mechanism.name: mechanism for mechanism in _ALL}


def mechanism_named(name: str) -> AnyMechanism:
    if name not in MECHANISMS:
        raise InputError(f"--mechanism is {name!r}; choose from {', '.join(MECHANISMS)}")
    return MECHANISMS[name]
