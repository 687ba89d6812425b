"""The common valuations, as one family that runs compiled.

A bidder ranks her goods by weight, and the r-th counts for a share `slots[r]` of its weight. As the
shares never rise, that is the best assignment of goods to slots, so it is gross substitutes.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise, repeat

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.valuation import (
    ROUNDING,
    Bundle,
    checked_count,
    checked_weights,
)


@dataclass(frozen=True, slots=True)
class Ranked:
    """Build one with the functions below."""

    weights: tuple[float, ...]
    slots: tuple[float, ...] | None
    """None stands for any number of slots, each of share 1."""
    counts_copies: bool
    """Whether a second copy of a good can fill a second slot."""

    def value(self, bundle: Bundle) -> float:
        """`RankedTable` adds the same terms in the same order, so it gets the same float."""
        counted = bundle if self.counts_copies else set(bundle)
        ranked = sorted([self.weights[good] for good in counted], reverse=True)
        total = 0.0
        for share, weight in zip(self.slots or repeat(1.0), ranked, strict=False):
            total += share * weight
        return total


def unit_demand(values: Sequence[float]) -> Ranked:
    """A bundle is worth its best good."""
    return Ranked(checked_weights(values, "values"), (1.0,), counts_copies=False)


def additive(values: Sequence[float]) -> Ranked:
    """A bundle is worth the sum over its copies."""
    return Ranked(checked_weights(values, "values"), None, counts_copies=True)


def best_of(values: Sequence[float], size: int) -> Ranked:
    """A bundle is worth its best `size` distinct goods, summed and divided by `size`."""
    weights = checked_weights(values, "values")
    if checked_count(size, "size") > len(weights):
        raise InputError(f"size is {size}; give at most the number of goods, {len(weights)}")
    return Ranked(tuple(weight / size for weight in weights), (1.0,) * size, counts_copies=False)


def symmetric_concave(
    totals: Sequence[float], goods: int, among: Collection[int] | None = None
) -> Ranked:
    """Any r of `goods` goods are worth ``totals[r - 1]``. With `among`, only those count."""
    limits.GOODS.enforce(checked_count(goods, "goods"), "goods")
    steps = [after - before for before, after in pairwise((0, *checked_weights(totals, "totals")))]
    if not steps:
        raise InputError("totals: the list is empty; give the value of one good, of two, and so on")
    for index, (before, step) in enumerate(pairwise((1.0, *steps))):
        if not 0 <= step <= before + ROUNDING:
            raise InputError(
                f"totals[{index}]: this good adds {step:g} and the one before it {before:g}; "
                "give totals that rise by steps that never grow"
            )
    wanted = range(goods) if among is None else set(among)
    if not all(good in range(goods) for good in wanted):
        raise InputError(f"among: give indices of goods, from 0 to {goods - 1}")
    weights = tuple(float(good in wanted) for good in range(goods))
    return Ranked(weights, tuple(steps), counts_copies=True)
