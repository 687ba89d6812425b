"""What a valuation is, and the two questions that are answered from its values alone.

Under gross substitutes, adding the good of greatest marginal value less price, for as long as that
is positive, builds a most preferred bundle. The same holds on top of goods that are already held.

The public caps confine a bidder to `bundle_size` goods and to `copies` of each. Gross substitutes
on multisets is M♮-concavity, which survives bounds on each coordinate and on their sum.
"""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Protocol

import numpy as np

from mechanism.arrays import Floats
from mechanism.errors import InputError
from mechanism.markets.market import NO_GOOD, PublicFacts

Bundle = tuple[int, ...]
"""Indices of goods in ascending order, with one entry for each copy."""

ROUNDING = 1e-12
"""How far floating-point error may carry a value past a bound or an equality."""


class Valuation(Protocol):
    """One bidder's values (v). Valuations that are hashable and equal are stored once."""

    def value(self, bundle: Bundle, /) -> float:
        """A number in [0, 1] that depends on `bundle` alone, and is 0 for the empty one."""


def as_bundle(goods: Iterable[int]) -> Bundle:
    """The bundle of `goods`, which may be a padded row of an allocation."""
    return tuple(sorted(int(good) for good in goods if good != NO_GOOD))


def has_room(bundle: Bundle, good: int, public: PublicFacts) -> bool:
    return len(bundle) < public.bundle_size and bundle.count(good) < public.copies


def value_of(valuation: Valuation, bundle: Bundle, public: PublicFacts) -> float:
    """Ask for one value, and refuse an answer outside [0, 1]."""
    value = valuation.value(bundle)
    if not (isinstance(value, float | Real) and 0 <= float(value) <= 1 + ROUNDING):
        raise InputError(
            f"the bundle {[public.goods[good] for good in bundle]} is worth {value!r}; "
            "rescale by a range that is public, so that every bundle is worth from 0 to 1"
        )
    return float(value)


def marginal_values(valuation: Valuation, held: Bundle, public: PublicFacts) -> Floats:
    """What one more copy of each good adds to `held`: 0 where the caps leave no room for it."""
    base = value_of(valuation, held, public)
    gains = np.zeros(len(public.goods))
    for good in range(len(gains)):
        if has_room(held, good, public):
            gains[good] = value_of(valuation, tuple(sorted((*held, good))), public) - base
    return gains


def demand(
    valuation: Valuation, prices: Floats, public: PublicFacts, within: Bundle | None = None
) -> Bundle:
    """A most preferred bundle at `prices`: out of all goods, or out of the copies `within`."""
    stock = np.full(len(prices), public.copies)
    if within is not None:
        stock = np.bincount(within, minlength=len(prices))
    bundle: Bundle = ()
    while len(bundle) < public.bundle_size:
        utilities = np.where(stock > 0, marginal_values(valuation, bundle, public) - prices, 0)
        good = int(utilities.argmax())
        if utilities[good] <= 0:
            break
        bundle = as_bundle((*bundle, good))
        stock[good] -= 1
    return bundle


def checked_weights(weights: Sequence[float], name: str) -> tuple[float, ...]:
    """`weights` as plain floats, each in [0, 1]."""
    try:
        numbers = tuple(map(float, weights))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: give a list of numbers from 0 to 1") from None
    for index, number in enumerate(numbers):
        if not 0 <= number <= 1:
            raise InputError(
                f"{name}[{index}]: {number} is outside [0, 1]; rescale by a range that is public"
            )
    return numbers


def checked_count(count: int, name: str, least: int = 1) -> int:
    if not isinstance(count, int | np.integer) or count < least:
        raise InputError(f"{name} is {count!r}; give a whole number, {least} or more")
    return int(count)
