"""Ask many bidders for their marginal values, and never put the same question twice."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.bundles.valuation import Valuation, as_bundle, marginal_values
from privmatch.mechanism.markets.market import NO_GOOD, PublicFacts

_REMEMBERED_CELLS = 2**24


class Answers:
    """The marginal values that `valuations` have given lately."""

    def __init__(self, valuations: Sequence[Valuation], public: PublicFacts) -> None:
        def ask(row: int, *held: int) -> Floats:
            return marginal_values(valuations[row], as_bundle(held), public)

        self._public = public
        self._ask = lru_cache(_REMEMBERED_CELLS // (len(public.goods) + 32))(ask)

    def on_top_of(self, rows: Ints, bundles: Ints) -> tuple[Floats, Ints]:
        """Rows of marginal values, and which one is that of ``rows[i]`` holding ``bundles[i]``."""
        goods = len(self._public.goods)
        questions, answer_of = distinct_holdings(rows, bundles)
        limits.CELLS.enforce(len(questions) * goods, "marginal values")
        answers = np.array([self._ask(*question) for question in questions])
        return answers.reshape(-1, goods), answer_of

    def demands(self, rows: Ints, prices: Floats) -> Ints:
        """A most preferred bundle for each of `rows`, built greedily and padded with `NO_GOOD`."""
        bundles = np.full((len(rows), self._public.bundle_size), NO_GOOD, dtype=np.int32)
        growing = np.arange(len(rows))
        for size in range(self._public.bundle_size):
            answers, answer_of = self.on_top_of(rows[growing], bundles[growing, :size])
            utilities = answers[answer_of] - prices
            worthwhile = utilities.max(axis=1) > 0
            growing = growing[worthwhile]
            bundles[growing, size] = utilities[worthwhile].argmax(axis=1)
        return bundles


def distinct_holdings(rows: Ints, bundles: Ints) -> tuple[list[tuple[int, ...]], Ints]:
    """The distinct tuples of a row and then her padded bundle, and each one's index among them."""
    indices: dict[tuple[int, ...], int] = {}
    holdings = map(tuple, np.c_[rows, np.sort(bundles, axis=1)].tolist())
    index_of = [indices.setdefault(holding, len(indices)) for holding in holdings]
    return list(indices), np.array(index_of, dtype=np.int64)
