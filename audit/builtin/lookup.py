"""The mechanisms that the command line knows by name."""

from functools import lru_cache

from privmatch.lp.any_market import optimum
from privmatch.mechanism.auction.multiplicative import PMatchMultiplicative
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.market import AnyMarket, Market
from privmatch.mechanism.posted.posted import Posted


@lru_cache(maxsize=4)
def _optimum_value(market: Market) -> float:
    return optimum(market).value


_ALL: list[AnyMechanism] = [PMatch(), PMatchMultiplicative(_optimum_value), PAlloc(), Posted()]
MECHANISMS = {mechanism.name: mechanism for mechanism in _ALL}


def mechanism_named(name: str) -> AnyMechanism:
    if name not in MECHANISMS:
        raise InputError(f"--mechanism is {name!r}; choose from {', '.join(MECHANISMS)}")
    return MECHANISMS[name]


def mechanisms_for(market: AnyMarket) -> list[AnyMechanism]:
    """Those that serve this kind of market."""
    if isinstance(market, Market) and market.bundle_size == 1:
        return list(MECHANISMS.values())
    return [MECHANISMS[PAlloc.name]]


def default_mechanism(market: AnyMarket) -> AnyMechanism:
    """The one to allocate with: posted where it serves, as it needs by far the least supply."""
    posted, serving = MECHANISMS[Posted.name], mechanisms_for(market)
    return posted if posted in serving else serving[0]
