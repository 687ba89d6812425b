"""Refuse a valuation that does not fit its market, before any mechanism asks it anything."""

from collections.abc import Callable, Sequence

import numpy as np

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.assignment import Assignment
from privmatch.mechanism.markets.bundles.matroid import IsForest, MatroidRank, WithinQuotas
from privmatch.mechanism.markets.bundles.ranked import Ranked
from privmatch.mechanism.markets.bundles.ranked_table import ranked_demands, ranked_values, tabulate
from privmatch.mechanism.markets.bundles.valuation import ROUNDING, Valuation, best_part, value_of
from privmatch.mechanism.markets.market import PublicFacts


def require_valuations(
    valuations: Sequence[Valuation], public: PublicFacts, place: Callable[[int], str]
) -> None:
    """Each must cover the market's goods, and value bundles within the caps from 0 to 1.

    Under gross substitutes the most valuable bundle is the demand at prices of 0.
    """
    free = np.zeros(len(public.goods))
    everything = tuple(good for good in range(len(free)) for _ in range(public.copies))
    row = 0
    try:
        for row in range(len(valuations)):
            _require_form(valuations[row], len(free))
        table = tabulate(valuations, public)
        rows = np.arange(len(valuations), dtype=np.int32)
        greatest = ranked_values(table, rows, ranked_demands(table, free))
        for row in rows[~table.is_ranked | (greatest > 1 + ROUNDING)].tolist():
            if value_of(valuations[row], (), public) != 0:
                raise InputError("the empty bundle has a value; subtract it from every bundle")
            best_part(valuations[row], everything, public)  # It checks each value that it meets.
    except InputError as error:
        raise InputError(f"{place(row)}: {error}") from None


def is_known_substitutes(valuation: Valuation) -> bool:
    """Whether its class makes it gross substitutes. For any other, that is its author's promise."""
    if type(valuation) is MatroidRank:
        return type(valuation.independent) in (WithinQuotas, IsForest)
    return type(valuation) in (Ranked, Assignment)


def _require_form(valuation: Valuation, goods: int) -> None:
    if not callable(getattr(valuation, "value", None)):
        raise InputError(f"a {type(valuation).__name__} is no valuation; give it value(bundle)")
    covered = goods
    if isinstance(valuation, Ranked | MatroidRank):
        covered = len(valuation.weights)
    elif isinstance(valuation, Assignment):
        covered = len(valuation.slots[0])
    if covered != goods:
        raise InputError(f"{covered} values for {goods} goods; give one value for each good")
