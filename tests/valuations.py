"""Random gross substitutes valuations and markets, with values on a grid so that ties abound."""

from itertools import product

import numpy as np

from privmatch.mechanism.markets.bundles.assignment import assignment
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.matroid import graphic, laminar
from privmatch.mechanism.markets.bundles.ranked import (
    additive,
    best_of,
    symmetric_concave,
    unit_demand,
)
from privmatch.mechanism.markets.bundles.value_table import all_bundles


def _weights(rng, goods):
    return (rng.integers(0, 5, goods) / 16).tolist()


class Asked:
    """A user's own valuation, which the kernels can only ask."""

    def __init__(self, valuation):
        self.value = valuation.value


KINDS = {
    "unit-demand": lambda rng, k: unit_demand(_weights(rng, k)),
    "additive": lambda rng, k: additive(_weights(rng, k)),
    "best-of": lambda rng, k: best_of(_weights(rng, k), int(rng.integers(1, k + 1))),
    "concave": lambda rng, k: symmetric_concave(np.cumsum(sorted(_weights(rng, 3))[::-1]), k),
    "assignment": lambda rng, k: assignment([_weights(rng, k) for _ in range(2)]),
    "laminar": lambda rng, k: laminar(_weights(rng, k), [(range(k), 2), (range(k // 2), 1)]),
    "graphic": lambda rng, k: graphic(_weights(rng, k), rng.integers(0, 3, (k, 2)).tolist()),
    "own": lambda rng, k: Asked(additive(_weights(rng, k))),
}


def random_market(rng, bidders, supply):
    goods, size = len(supply), int(rng.integers(1, 4))
    valuations = [KINDS[rng.choice(list(KINDS))](rng, goods) for _ in range(min(bidders, 4))]
    counts = np.bincount(rng.integers(max(len(valuations), 1), size=bidders), None, len(valuations))
    copies = int(rng.integers(1, size + 1))
    return BundleMarket.of(
        valuations, supply, goods=goods, bundle_size=size, copies=copies, counts=counts
    )


def brute_force_optimum(market):
    """Every bidder tries every bundle, on top of the best use of each remaining supply."""
    public, bundles = market.public, all_bundles(market.public, 10**4)
    best = {public.supply: 0.0}
    for bidder in range(public.bidders):
        grown = {}
        for (left, welfare), bundle in product(best.items(), bundles):
            after = tuple(copies - bundle.count(good) for good, copies in enumerate(left))
            if min(after) >= 0:
                worth = welfare + market.valuation(bidder).value(bundle)
                grown[after] = max(grown.get(after, 0), worth)
        best = grown
    return max(best.values())
