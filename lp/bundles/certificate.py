"""Check that an allocation of bundles is optimal, knowing nothing of how it was found.

For any prices p ≥ 0, no feasible allocation has more welfare than Σ supply · p plus every bidder's
best utility at p. A feasible allocation that reaches this bound is optimal. The best utilities are
exact under gross substitutes; see `BundleMarket.best_utilities` for valuations that may not be.
"""

import math

import numpy as np

from privmatch.lp.matching.certificate import Certificate, CertificateError
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.market import NO_GOOD, exceeds_caps, loads

GAP_PER_PLACE = 4e-9
"""The gap allowed for each good that a bidder may hold, as a share of the greatest value held."""


def certify(market: BundleMarket, allocation: Ints, prices: Floats) -> Certificate:
    """Prove `allocation` optimal by `prices`, or raise `CertificateError`."""
    public, supply = market.public, np.array(market.public.supply)
    if prices.shape != supply.shape or not np.all(np.isfinite(prices) & (prices >= 0)):
        raise CertificateError("the prices are not a finite number, 0 or more, for each good")
    known = (allocation >= NO_GOOD) & (allocation < len(supply))
    if len(allocation) != public.bidders or not known.all():
        raise CertificateError("the allocation is not a row of goods for each bidder")
    if exceeds_caps(allocation, market.public).any():
        raise CertificateError("a bidder holds more goods, or more copies of one, than is allowed")
    if (over := loads(allocation, len(supply)) > supply).any():
        raise CertificateError(f"good {np.argmax(over) + 1} is over its supply")
    values = market.values_of(allocation)
    bound = math.fsum([float(market.best_utilities(prices).sum()), *(supply * prices)])
    proof = Certificate(float(values.sum()), bound)
    allowed = GAP_PER_PLACE * allocation.size * values.max(initial=0)
    if not abs(proof.bound - proof.value) <= allowed:
        raise CertificateError(
            f"the duality gap does not close: the allocation is worth {proof.value!r}, "
            f"and the prices allow {proof.bound!r}"
        )
    return proof
