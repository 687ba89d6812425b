"""A rough forecast of `raffle`'s share of the optimum, from public facts alone.

It serves only to choose the constants, and to advise. Its own constants were fitted on synthetic
markets, by `benchmarks/raffle_fit.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.markets.market import PublicFacts


class ForecastConstants(NamedTuple):
    pace: float
    """How fast a good sells near its end, against sales that are spread evenly over one pass."""
    slowing: float
    """That pace falls as this power of the passes: less than 1, since sales come in bursts."""
    extra_copies: float
    """A good is tested after a sale and not before, so it sells about one copy more."""
    sharpness: float
    """Sales are the lesser of demand and the usable copies, smoothed: more if this is lower."""
    haste: float
    """The value lost on each sale by a single pass, which serves the first and not the keenest."""
    rare_seats: float
    """The share of the seats that few bidders want. These call for more invitations."""
    rare_demand: float
    """How few, against the other seats."""


FITTED = ForecastConstants(0.745, 0.172, 1.118, 4.018, 0.089, 0.202, 0.139)


def contested_capacities(public: PublicFacts) -> list[int]:
    """Of the goods that are offered, but cannot be given to everyone."""
    copies, everyone = public.copies, public.bidders * public.copies
    return [supply - copies + 1 for supply in public.supply if copies <= supply < everyone]


def forecast_share(
    public: PublicFacts,
    chance: ArrayLike,
    steepness: ArrayLike,
    passes: ArrayLike,
    constants: ForecastConstants = FITTED,
) -> Floats:
    """On the contested goods, for each choice of q, a and the number of passes."""
    capacities, goods = np.unique(np.array(contested_capacities(public), float), return_counts=True)
    q, a, rounds = (x[..., None] for x in np.broadcast_arrays(chance, steepness, passes))
    if not len(goods):
        return np.ones(q.shape[:-1])
    seats = capacities @ goods
    wanted = float(public.bidders) * min(public.bundle_size, goods.sum() * public.copies)
    demand = q * wanted
    # A good that sells with this chance a turn has met a closing test by about `usable` sales.
    selling = constants.pace * capacities * np.minimum(demand / seats, 1) / public.bidders
    selling /= rounds**constants.slowing
    exponent = a * (capacities + constants.extra_copies) + np.log(selling * -np.expm1(-a))
    usable = (np.minimum(np.logaddexp(0, exponent) / a, capacities) @ goods)[..., None]

    def lesser(one: Floats | float, other: Floats | float) -> Floats:
        powers = (-constants.sharpness * np.log(each) for each in (one, other))
        return np.asarray(np.exp(-np.logaddexp(*powers) / constants.sharpness))

    sold, few = lesser(usable, demand), constants.rare_demand
    rare_share = lesser(usable, few * demand) / lesser(seats, few * wanted)
    usual_share = sold / min(seats, wanted)
    share = (1 - constants.rare_seats) * usual_share + constants.rare_seats * rare_share
    return np.asarray(share * (1 - constants.haste * (1 - sold / demand) / rounds))[..., 0]
