"""How close an allocation and its prices come to an equilibrium (Definitions 3.1 and 4.4).

Regret is measured against every bundle, the empty one too, which the paper counts as the good ⊥.
A bidder is satisfied if her regret is at most α for each good that she holds, which for one good is
a little stricter than Definition 3.1.
"""

from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, costs, loads

TOLERANCE = 1e-9
"""Allows for floating-point error in one bidder's utility."""


@dataclass(frozen=True)
class Attained:
    alpha: float
    """The largest regret per good held, among bidders who are satisfied or can hold no more."""
    beta: int
    """The most copies unsold of any good with a positive price."""
    unsold_share: float
    """The same, as a share of the good's supply. A price that is 0 but for rounding is none."""
    unsatisfied: int
    excess: int
    """The most by which any good's load exceeds its supply. Above 0, that is an overflow."""


def regrets(market: AnyMarket, prices: Floats, allocation: Ints) -> Floats:
    """How much more utility each bidder could have at `prices`."""
    utilities = market.values_of(allocation) - costs(allocation, prices)
    return np.asarray(market.best_utilities(prices) - utilities)


def attained(
    market: AnyMarket, prices: Floats, allocation: Ints, alpha: float, *, least_held: int = 0
) -> Attained:
    """The equilibrium reached, where satisfaction is judged by the increment `alpha`.

    With a `least_held` of 1, a bidder with no good is allowed α too, as in Definition 3.1.
    """
    regret = regrets(market, prices, allocation)
    sizes = (allocation != NO_GOOD).sum(axis=1)
    satisfied = regret <= alpha * np.maximum(sizes, least_held) + TOLERANCE
    finished = satisfied | (sizes >= market.public.bundle_size)
    supply = np.array(market.public.supply)
    unsold = supply - loads(allocation, len(prices))
    return Attained(
        alpha=float((regret / np.maximum(sizes, 1)).max(initial=0, where=finished)),
        beta=int(unsold.max(initial=0, where=prices > 0)),
        unsold_share=float((unsold / supply.clip(1)).max(initial=0, where=prices > TOLERANCE)),
        unsatisfied=int((~satisfied).sum()),
        excess=int(-unsold.min()),
    )
