"""The configuration LP, solved by column generation.

A variable counts the bidders of one valuation who get one bundle. A valuation's variables sum to
its bidders, and no good exceeds its supply. The duals of the supplies are prices, and a demand
query at those prices finds a valuation's best missing bundle.

Two things keep the programs small. The search starts from roughly right prices, at which most
valuations only ever show one bundle, and these need no variable. And the program may trade copies
at prices a little above and below the last ones, which keeps the next ones near.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from privmatch.lp.matching.certificate import CertificateError
from privmatch.lp.solver import Constraint, Program, solve
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.bundles.answers import Answers
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.market import NO_GOOD, costs

TIE = 1e-9
"""Utilities this close, as a share of the greatest value, are equal. The solver is finer."""
WHOLE = 1e-6
"""An amount this close to a whole number is one."""
_ROUGH_STEPS = 60
_FIRST_REACH = 2**-7
_MOST_PROGRAMS = 5000


@dataclass(frozen=True, eq=False)
class BundleColumns:
    """Pairs of a valuation and a padded bundle, with the bundle's value."""

    rows: Ints
    bundles: Ints
    values: Floats

    def joined(self, other: Self, chosen: Ints) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.concatenate([own, new[chosen]]) for own, new in pairs))

    def utilities(self, prices: Floats) -> Floats:
        return self.values - costs(self.bundles, prices)


@dataclass(frozen=True, eq=False)
class Relaxed:
    """An optimum of the LP. Its `amounts`, one for each column, need not be whole."""

    columns: BundleColumns
    amounts: Floats
    prices: Floats
    tie: float


def relaxed_optimum(market: BundleMarket) -> Relaxed:
    answers, rows = Answers(market.valuations, market.public), np.arange(len(market.valuations))

    def demanded(prices: Floats) -> BundleColumns:
        bundles = market.row_demands(prices, answers)
        return BundleColumns(rows, bundles, market.row_values(rows, bundles))

    scale = float(demanded(np.zeros(len(market.public.goods))).values[market.row_of].max()) or 1.0
    prices = _rough_prices(market, answers, scale)
    columns, reach = demanded(prices), _FIRST_REACH * scale
    for _ in range(_MOST_PROGRAMS):
        amounts, prices, traded = _solve_near(market, columns, prices, reach, scale)
        known = np.full(len(rows), -np.inf)
        np.maximum.at(known, columns.rows, columns.utilities(prices))
        best = demanded(prices)
        missing = (best.utilities(prices) > known + TIE * scale / 2) & (market.counts > 0)
        if missing.any():
            columns = columns.joined(best, np.flatnonzero(missing))
        elif traded:
            reach *= 4
        else:
            return Relaxed(columns, amounts, prices * (prices > TIE * scale), TIE * scale)
    raise CertificateError("no optimum could be certified: the prices did not settle")


def bundle_loads(bundles: Ints, amounts: Ints | Floats, goods: int) -> Floats:
    """The copies of each good in `amounts` of each of `bundles`."""
    weights = np.repeat(amounts, bundles.shape[1])
    return np.bincount(bundles.ravel() - NO_GOOD, weights, goods + 1)[1:].astype(np.float64)


def _supply(market: BundleMarket) -> Floats:
    """Any supply above what the bidders can hold has the same effect: a price of 0."""
    public = market.public
    return np.minimum(np.array(public.supply, dtype=np.float64), public.bidders * public.copies + 1)


def _rough_prices(market: BundleMarket, answers: Answers, scale: float) -> Floats:
    """Move each price against its excess demand, by a step that shrinks when it overshoots."""
    supply = _supply(market)
    prices, before, steps = np.zeros(len(supply)), np.zeros(len(supply)), np.full(len(supply), 0.1)
    for _ in range(_ROUGH_STEPS):
        wanted = bundle_loads(market.row_demands(prices, answers), market.counts, len(supply))
        direction = np.sign(wanted - supply)
        steps = np.minimum(steps * np.where(direction * before < 0, 0.6, 1.2), 0.1)
        prices, before = np.maximum(prices + scale * steps * direction, 0), direction
    return prices


def _solve_near(
    market: BundleMarket, columns: BundleColumns, centre: Floats, reach: float, scale: float
) -> tuple[Floats, Floats, bool]:
    """Amounts, prices within `reach` of `centre`, and whether the limits on prices mattered."""
    goods = len(centre)
    is_free = np.bincount(columns.rows)[columns.rows] > 1
    free = np.flatnonzero(is_free)
    amounts = np.where(is_free, 0.0, market.counts[columns.rows])
    left = _supply(market) - bundle_loads(columns.bundles, amounts, goods)
    # After the free columns come copies of each good bought in, and copies sold off.
    uses = [{len(free) + good: -1, len(free) + goods + good: 1} for good in range(goods)]
    choices: dict[int, dict[int, int]] = defaultdict(dict)
    for variable, row in enumerate(columns.rows[free].tolist()):
        choices[row][variable] = 1
        for good in columns.bundles[free[variable]].tolist():
            if good != NO_GOOD:
                uses[good][variable] = uses[good].get(variable, 0) + 1
    floor = np.maximum(centre - reach, 0)
    rows = [Constraint(terms, "==", copies) for terms, copies in zip(uses, left, strict=True)]
    rows += [Constraint(terms, "==", market.counts[row]) for row, terms in choices.items()]
    solution = solve(Program(np.r_[columns.values[free], -centre - reach, floor] / scale, rows))
    amounts[free] = solution.values[: len(free)]
    bought, sold = solution.values[len(free) :].reshape(2, goods)
    traded = bought.max() > WHOLE or sold.max(initial=0, where=floor > 0) > WHOLE
    return amounts, np.maximum(solution.duals[:goods] * scale, 0), bool(traded)
