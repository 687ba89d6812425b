"""The greatest welfare that any allocation of a bundle market attains."""

from dataclasses import dataclass, field

import numpy as np

from privmatch.lp.bundles.certificate import certify
from privmatch.lp.bundles.columns import relaxed_optimum
from privmatch.lp.bundles.rounding import whole_allocation
from privmatch.lp.matching.certificate import Certificate, CertificateError
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.substitutes import MOST_BUNDLES, violation_within
from privmatch.mechanism.markets.bundles.value_table import all_bundles


@dataclass(frozen=True, eq=False)
class BundleOptimum(Certificate):
    """An optimal allocation, and the prices that prove it. It is not private."""

    prices: Floats
    allocation: Ints = field(repr=False)


def optimum(market: BundleMarket) -> BundleOptimum:
    """The certified optimum. If a valuation is not gross substitutes, there may be none."""
    allocation = np.empty((0, market.public.bundle_size), dtype=np.int32)
    prices = np.zeros(len(market.public.goods))
    try:
        if market.public.bidders:
            relaxed = relaxed_optimum(market)
            allocation, prices = whole_allocation(market, relaxed), relaxed.prices
        proof = certify(market, allocation, prices)
    except CertificateError as error:
        _blame_a_valuation(market, error)
        raise
    return BundleOptimum(proof.value, proof.bound, prices, allocation)


def _blame_a_valuation(market: BundleMarket, error: CertificateError) -> None:
    suspects = market.promised_rows()
    if suspects and all_bundles(market.public, MOST_BUNDLES) is None:
        raise InputError(
            f"no optimum could be certified ({error}), so some valuation is probably not gross "
            "substitutes; check yours on fewer goods with find_violation"
        )
    for row in suspects:
        if violation := violation_within(market.valuations[row], market.public):
            bidder = market.bidder_name(int(np.argmax(market.row_of == row)))
            raise InputError(
                f"bidder {bidder!r}: no optimum could be certified, and this valuation is not "
                f"gross substitutes ({violation}); replace it with one that is"
            )
