"""Valuations that list every bundle, for markets small enough to allow it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.valuation import Bundle, has_room
from privmatch.mechanism.markets.market import PublicFacts


@dataclass(frozen=True)
class ValueTable:
    """Build one with `value_table`."""

    values: Mapping[Bundle, float]

    def value(self, bundle: Bundle) -> float:
        if bundle not in self.values:
            raise InputError(f"the table has no value for goods {bundle}; list every bundle")
        return self.values[bundle]

    def __hash__(self) -> int:
        return hash(frozenset(self.values.items()))


def value_table(values: Mapping[Iterable[int], float]) -> ValueTable:
    """Make a valuation by listing the worth of every bundle, for a market with few goods.

    Nothing is checked here. The valuation raises `InputError` if it is asked about a bundle that
    is not listed, and `find_violation` can test it for gross substitutes.

    Args:
        values: The worth of every bundle within the market's caps, from 0 to 1, keyed by a tuple
            of indices of goods. The empty bundle may be left out.

    Returns:
        A `Valuation`.
    """
    return ValueTable({(): 0.0, **{tuple(sorted(goods)): v for goods, v in values.items()}})


def all_bundles(public: PublicFacts, most: int) -> list[Bundle] | None:
    """The bundles within the caps, smallest first, or None if there are more than `most`."""

    def by_size() -> Iterator[Bundle]:
        found: list[Bundle] = [()]
        yield ()
        for bundle in found:
            if len(bundle) == public.bundle_size:
                return
            for good in range(max(bundle, default=0), len(public.goods)):
                if has_room(bundle, good, public):
                    found.append((*bundle, good))
                    yield found[-1]

    bundles = list(islice(by_size(), most + 1))
    return bundles if len(bundles) <= most else None
