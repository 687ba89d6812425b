"""Decide whether a valuation on few goods is gross substitutes, by asking for every value.

It is, just when two conditions hold on top of every bundle S (Reijnierse, van Gellekom and Potters,
2002). Write v(ij) for the value of S with one more copy each of i and j, which may be one good.

1. No complements: v(ij) + v() ≤ v(i) + v(j).
2. For any third good k: v(ij) + v(k) ≤ max(v(ik) + v(j), v(jk) + v(i)).

The first alone is submodularity.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.valuation import (
    ROUNDING,
    Bundle,
    Valuation,
    public_caps,
    value_of,
)
from privmatch.mechanism.markets.bundles.value_table import all_bundles
from privmatch.mechanism.markets.market import PublicFacts

MOST_BUNDLES = 2**14


@dataclass(frozen=True)
class Violation:
    """Two bundles that are worth more, together, than every exchange that ought to match them.

    Gross substitutes would let the larger bundle pass either good of `pair` to the smaller one, in
    return for `third` or for nothing, without lowering the sum of their values.
    """

    held: tuple[str, ...]
    pair: tuple[str, str]
    third: str | None
    """None if the `pair` are complements."""
    excess: float

    def __str__(self) -> str:
        first, second = self.pair
        setting = f"on top of {list(self.held)}, " if self.held else ""
        if self.third is None:
            return (
                f"{setting}{first!r} and {second!r} are complements, worth {self.excess:.3g} "
                "more together than apart"
            )
        return (
            f"{setting}{first!r} with {second!r}, and {self.third!r} alone, are worth "
            f"{self.excess:.3g} more in sum than any other such split of the three"
        )


def find_violation(
    valuation: Valuation,
    goods: int | Sequence[str],
    *,
    bundle_size: int | None = None,
    copies: int = 1,
) -> Violation | None:
    """Test whether a valuation is gross substitutes, by asking it about every bundle.

    Gross substitutes means that raising one good's price never makes the bidder drop another good.
    `optimum` and the welfare guarantee of `PAlloc` depend on it.

    Args:
        valuation: The `Valuation` to test.
        goods: The number of goods, or their names.
        bundle_size: The most goods in a bundle. By default a bundle may be of any size.
        copies: The most copies of any one good in a bundle.

    Returns:
        None if the valuation is gross substitutes on those bundles. Otherwise a smallest
        counterexample, which `str` turns into a sentence.

    Raises:
        InputError: There are more than 16,384 such bundles, or one's worth is not from 0 to 1.
    """
    return violation_within(valuation, public_caps(goods, bundle_size, copies))


def violation_within(valuation: Valuation, public: PublicFacts) -> Violation | None:
    bundles = all_bundles(public, MOST_BUNDLES)
    if bundles is None:
        raise InputError(
            f"there are more than {MOST_BUNDLES:,} bundles to check; use fewer goods, or a "
            "smaller bundle size"
        )
    values = {bundle: value_of(valuation, bundle, public) for bundle in bundles}
    small = (held for held in bundles if len(held) + 2 <= public.bundle_size)
    return next((found for held in small for found in _violations(values, held, public)), None)


def _violations(
    values: Mapping[Bundle, float], held: Bundle, public: PublicFacts
) -> Iterator[Violation]:
    def grown(*added: int) -> Bundle:
        return tuple(sorted((*held, *added)))

    names = public.goods
    one = {good: values[grown(good)] for good in range(len(names)) if grown(good) in values}
    pairs = [pair for pair in combinations_with_replacement(one, 2) if grown(*pair) in values]
    two = {order: values[grown(*pair)] for pair in pairs for order in (pair, pair[::-1])}

    def violation(i: int, j: int, third: str | None, excess: float) -> Violation:
        return Violation(tuple(names[good] for good in held), (names[i], names[j]), third, excess)

    for i, j in pairs:
        if (excess := two[i, j] + values[held] - one[i] - one[j]) > ROUNDING:
            yield violation(i, j, None, excess)
    for i, j in pairs:
        for k in sorted(one.keys() - {i, j}):
            excess = two[i, j] + one[k] - max(two[i, k] + one[j], two[j, k] + one[i])
            if excess > ROUNDING:
                yield violation(i, j, names[k], excess)
