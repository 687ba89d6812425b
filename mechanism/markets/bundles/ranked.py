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
    """Make a valuation in which a bundle is worth its best good.

    Args:
        values: The value of each good, from 0 to 1.

    Returns:
        A `Valuation`.

    Raises:
        InputError: A value is not a number from 0 to 1.
    """
    return Ranked(checked_weights(values, "values"), (1.0,), counts_copies=False)


def additive(values: Sequence[float]) -> Ranked:
    """Make a valuation in which a bundle is worth the sum of the values of its copies.

    Args:
        values: The value of each good, from 0 to 1. Scale them so that no bundle within the
            market's caps is worth more than 1.

    Returns:
        A `Valuation`.

    Raises:
        InputError: A value is not a number from 0 to 1.
    """
    return Ranked(checked_weights(values, "values"), None, counts_copies=True)


def best_of(values: Sequence[float], size: int) -> Ranked:
    """Make a valuation in which only the best few distinct goods of a bundle count.

    Args:
        values: The value of each good, from 0 to 1.
        size: How many count. A bundle is worth the sum of their values, divided by `size`.

    Returns:
        A `Valuation`.

    Raises:
        InputError: A value is not a number from 0 to 1, or `size` is not a whole number from 1
            to the number of goods.
    """
    weights = checked_weights(values, "values")
    if checked_count(size, "size") > len(weights):
        raise InputError(f"size is {size}; give at most the number of goods, {len(weights)}")
    return Ranked(tuple(weight / size for weight in weights), (1.0,) * size, counts_copies=False)


def symmetric_concave(
    totals: Sequence[float], goods: int, among: Collection[int] | None = None
) -> Ranked:
    """Make a valuation in which a bundle's worth depends only on how many copies it has.

    Args:
        totals: The worth of one copy, of two, and so on, each from 0 to 1. No copy may add more
            than the one before it did. Copies beyond the end of the list add nothing.
        goods: The number of goods in the market.
        among: The indices of the goods whose copies count. By default all do.

    Returns:
        A `Valuation`.

    Raises:
        InputError: `totals` is empty, leaves [0, 1], falls or rises by a growing step; or `among`
            has an index that is no good's.
    """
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
