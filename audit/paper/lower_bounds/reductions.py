"""The reductions of Theorems 5.2 to 5.4: hide bits in a market, and guess them from the result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import Market

SPIES = 2
SPY_VALUE = 0.5
"""The best choice of η. The paper has 1/4s."""


@dataclass(frozen=True, eq=False)
class PricesAndGoods:
    """What a mechanism made of a market."""

    prices: Floats
    goods: Ints
    """Each bidder's good, or `NO_GOOD`."""


Guess = Callable[[PricesAndGoods], Floats]
"""For each bit, the chance of guessing 1. A half is a coin."""


@dataclass(frozen=True)
class Reduction:
    id: str
    theorem: str
    reads: str
    """What the guess looks at."""
    hide: Callable[[Ints, np.random.Generator], tuple[Market, Guess]]
    bidders_per_bit: int = 1
    """How many bidders' values one bit decides. Their privacy losses add up."""
    reads_own_good: bool = False
    """Joint privacy does not cover this guess."""


def price_market(bits: Ints) -> Market:
    """Bit i has goods 2i and 2i + 1, one copy each, and two bidders who want the one it names."""
    return Market.of(_wanting(bits, 1.0), 1, counts=2)


def guess_dear_good(prices: Floats) -> Floats:
    """The only good of the two that costs more than 1/2, or else a coin."""
    dear = prices.reshape(-1, 2) > 1 / 2
    return np.asarray((1.0 + dear[:, 1] - dear[:, 0]) / 2)


def _in_prices(bits: Ints, _: np.random.Generator) -> tuple[Market, Guess]:
    return price_market(bits), lambda view: guess_dear_good(view.prices)


def _in_allocation(bits: Ints, _: np.random.Generator) -> tuple[Market, Guess]:
    """Two goods with a copy for everyone, and a bidder for each bit who wants the one it names."""
    market = Market.of(np.eye(2)[bits], len(bits))
    return market, lambda view: np.where(view.goods < 0, 1 / 2, view.goods)


def _among_spies(bits: Ints, rng: np.random.Generator) -> tuple[Market, Guess]:
    """Each bit has two goods and a bidder who wants the one it names. Its spies want a random one.

    The spies are all served just if she wants the other good. The paper tosses a coin when one is
    unserved, and so learns three bits in four from an optimum; this guess learns them all.
    """
    wanted = rng.integers(2, size=len(bits))
    values = np.vstack([_wanting(bits, 1.0), _wanting(wanted, SPY_VALUE)])
    market = Market.of(values, SPIES, counts=np.repeat([1, SPIES], len(bits)))

    def guess(view: PricesAndGoods) -> Floats:
        spies = view.goods[len(bits) :].reshape(-1, SPIES)
        served = (spies == (2 * np.arange(len(bits)) + wanted)[:, None]).all(axis=1)
        return np.asarray(served != wanted, dtype=float)

    return market, guess


def _wanting(bits: Ints, value: float) -> Floats:
    return np.asarray(value * np.eye(2 * len(bits))[2 * np.arange(len(bits)) + bits])


REDUCTIONS = (
    Reduction("attack-prices", "Theorem 5.2", "the prices", _in_prices, bidders_per_bit=2),
    Reduction(
        "attack-allocation",
        "Theorem 5.3",
        "each bidder's good",
        _in_allocation,
        reads_own_good=True,
    ),
    Reduction("attack-spies", "Theorem 5.4", "the spies' goods", _among_spies),
)
