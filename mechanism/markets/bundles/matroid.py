"""Weighted matroid rank: a bundle is worth the heaviest part of it that can be used together."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.valuation import Bundle, checked_count, checked_weights


@dataclass(frozen=True, slots=True)
class MatroidRank:
    """Build one with the functions below."""

    weights: tuple[float, ...]
    independent: Callable[[Bundle], bool]

    def value(self, bundle: Bundle) -> float:
        used: Bundle = ()
        for good in sorted(bundle, key=self.weights.__getitem__, reverse=True):
            larger = tuple(sorted((*used, good)))
            if self.independent(larger):
                used = larger
        return math.fsum([self.weights[good] for good in used])


def matroid_rank(values: Sequence[float], independent: Callable[[Bundle], bool]) -> MatroidRank:
    """Make a valuation in which a bundle is worth its best part that can be used together.

    A part is worth the sum of the values of its copies. Quotas are an example: at most one course
    in each time slot.

    Args:
        values: The value of each good, from 0 to 1.
        independent: A function that says whether a bundle can be used together. The bundles that
            it accepts must form a matroid on the copies: every part of one is accepted too, and a
            smaller one can always be extended by some copy from a larger one. That is not checked
            here, but `find_violation` can test the valuation that results.

    Returns:
        A `Valuation`.

    Raises:
        InputError: A value is not a number from 0 to 1.
    """
    return MatroidRank(checked_weights(values, "values"), independent)


def laminar(values: Sequence[float], groups: Sequence[tuple[Collection[int], int]]) -> MatroidRank:
    """Each of `groups` is some goods and the most copies of them that count.

    Any two groups are disjoint or nested. If all are disjoint, this is a partition matroid.
    """
    weights = checked_weights(values, "values")
    quotas = tuple(
        (frozenset(goods), checked_count(most, f"groups[{index}]: the limit", least=0))
        for index, (goods, most) in enumerate(groups)
    )
    innermost: dict[int, int] = {}
    for index in sorted(range(len(quotas)), key=lambda index: -len(quotas[index][0])):
        goods = quotas[index][0]
        if not all(good in range(len(weights)) for good in goods):
            raise InputError(f"groups[{index}]: give goods from 0 to {len(weights) - 1}")
        if len({innermost.get(good) for good in goods}) > 1:
            raise InputError(
                f"groups[{index}]: this overlaps another group in part, which is not gross "
                "substitutes; make any two groups disjoint or nested"
            )
        innermost.update(dict.fromkeys(goods, index))
    return MatroidRank(weights, WithinQuotas(quotas))


def graphic(values: Sequence[float], edges: Sequence[tuple[Hashable, Hashable]]) -> MatroidRank:
    """Good j joins the two ends ``edges[j]``. A bundle is worth its heaviest forest."""
    weights = checked_weights(values, "values")
    if len(edges) != len(weights) or any(len(edge) != 2 for edge in edges):
        raise InputError(f"edges: give a pair of ends for each of the {len(weights)} goods")
    return MatroidRank(weights, IsForest(tuple((start, end) for start, end in edges)))


@dataclass(frozen=True, slots=True)
class WithinQuotas:
    quotas: tuple[tuple[frozenset[int], int], ...]

    def __call__(self, bundle: Bundle) -> bool:
        return all(sum(map(goods.__contains__, bundle)) <= most for goods, most in self.quotas)


@dataclass(frozen=True, slots=True)
class IsForest:
    edges: tuple[tuple[Hashable, Hashable], ...]

    def __call__(self, bundle: Bundle) -> bool:
        parent: dict[Hashable, Hashable] = {}
        for good in bundle:
            start, end = self.edges[good]
            while start in parent:
                start = parent[start]
            while end in parent:
                end = parent[end]
            if start == end:
                return False
            parent[start] = end
        return True
