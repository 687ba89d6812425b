"""What a valuation is, and the caps within which it is asked for values.

Under gross substitutes, adding the good of greatest marginal value less price, for as long as that
is positive, builds a most preferred bundle. The same holds on top of goods that are already held.

The public caps confine a bidder to `bundle_size` goods and to `copies` of each. Gross substitutes
on multisets is M♮-concavity, which survives bounds on each coordinate and on their sum.
"""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Protocol

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.limits import BUNDLE_SIZE
from privmatch.mechanism.markets.arguments import checked_goods
from privmatch.mechanism.markets.market import NO_GOOD, PublicFacts

Bundle = tuple[int, ...]
"""Indices of goods in ascending order, with one entry for each copy."""

ROUNDING = 1e-12
"""How far floating-point error may carry a value past a bound or an equality."""


class Valuation(Protocol):
    """One bidder's values for bundles of goods: any object with the method `value`.

    You need not inherit from this class. Valuations that are hashable and equal are stored once.
    """

    def value(self, bundle: Bundle, /) -> float:
        """Say what a bundle is worth. It must answer for every bundle within the market's caps.

        Args:
            bundle: A tuple of indices of goods in ascending order, with an entry for each copy.

        Returns:
            A number from 0 to 1 that depends on `bundle` alone, and is 0 for the empty bundle.
        """


def as_bundle(goods: Iterable[int]) -> Bundle:
    """The bundle of `goods`, which may be a padded row of an allocation."""
    return tuple(sorted(int(good) for good in goods if good != NO_GOOD))


def public_caps(goods: int | Sequence[str], bundle_size: int | None, copies: int) -> PublicFacts:
    """The goods and caps of a market, checked, with no bidders and no supply yet."""
    if isinstance(goods, int | np.integer):
        names = checked_goods(None, checked_count(goods, "goods", least=0))
    else:
        names = checked_goods(goods, len(goods))
    copies = checked_count(copies, "copies")
    size = checked_count(len(names) * copies if bundle_size is None else bundle_size, "bundle_size")
    BUNDLE_SIZE.enforce(size, "bundle_size")
    if copies > size:
        raise InputError(f"copies is {copies}; give at most the bundle size, {size}")
    return PublicFacts(0, names, (0,) * len(names), size, copies)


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


def best_part(valuation: Valuation, goods: Bundle, public: PublicFacts) -> Bundle:
    """The most valuable bundle within the caps that can be made of the copies `goods`."""
    left = np.bincount(np.array(goods, dtype=np.int64), minlength=len(public.goods))
    bundle: Bundle = ()
    while (gains := marginal_values(valuation, bundle, public) * (left > 0)).max() > 0:
        bundle = as_bundle((*bundle, int(gains.argmax())))
        left[gains.argmax()] -= 1
    return bundle


def checked_weights(weights: Sequence[float], name: str) -> tuple[float, ...]:
    """`weights` as plain floats, each in [0, 1]."""
    try:
        numbers = tuple(map(float, weights))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: give a list of numbers from 0 to 1") from None
    return tuple([checked_weight(number, name, index) for index, number in enumerate(numbers)])


def checked_weight(weight: float, name: str, key: int | str) -> float:
    if not 0 <= weight <= 1:
        raise InputError(
            f"{name}[{key!r}]: {weight} is outside [0, 1]; rescale by a range that is public"
        )
    return weight


def checked_count(count: int, name: str, least: int = 1) -> int:
    if not isinstance(count, int | np.integer) or count < least:
        raise InputError(f"{name} is {count!r}; give a whole number, {least} or more")
    return int(count)
