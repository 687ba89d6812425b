"""Definitions 3.1 and 4.4. A definition is tested by its use: equilibria must have high welfare."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np

from privmatch.audit.market.attained import TOLERANCE, attained
from privmatch.audit.paper.theorems import errata
from privmatch.audit.paper.theorems.conditions import UTILITY, WELFARE
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.bundles.ranked import best_of
from privmatch.mechanism.markets.market import NO_GOOD, Market, costs, loads

_BIDDERS, _GOODS = 3, 2
_METHOD = (
    "On markets of three bidders, every feasible allocation is tried at every price on a "
    "grid; its (α, β, ρ) is measured, and the bound that follows is compared with the optimum."
)


@dataclass(frozen=True)
class _Charges:
    """The welfare that the bound gives up for an unsatisfied bidder, and for β times the prices."""

    unsatisfied: float = 1
    unsold: float = 1


_STATED = _Charges()


def _matching(effort: StatementEffort, charges: _Charges = _STATED) -> StatementEvidence:
    market, prices = Market.of([[0], [1]], 1), np.ones(1)
    allocation = np.array([[0], [NO_GOOD]])
    # As printed, her good is compared with the other goods only.
    best = (market.rows[market.row_of] - prices).max(axis=1)
    utility = market.values_of(allocation) - costs(allocation, prices)
    optimum = max(_welfare(market, each) for each in _allocations(market))
    floor = optimum - int((utility < best).sum())
    repaired = _bounded(market, prices, allocation, 0, optimum, _STATED)
    printed = StatementCase(
        _welfare(market, allocation) - floor, {**repaired.shown, "floor": floor}
    )
    form = "that an exact equilibrium has the greatest welfare, since it has no outside option"
    literal = Contrast(
        form, printed, repaired, refutes_statement=False, erratum=errata.OUTSIDE_OPTION
    )
    return StatementEvidence(list(_cases(effort, 1, charges)), WELFARE, [literal])


def _allocation(effort: StatementEffort, charges: _Charges = _STATED) -> StatementEvidence:
    value = best_of([1, 1], 2).value  # Goods 0 and 1 stand for two copies that add up.

    def alike(bundles: list[tuple[int, ...]]) -> StatementCase:
        gap = max(abs(value((*bundle, 0)) - value((*bundle, 1))) for bundle in bundles)
        return StatementCase(-gap, {"value_of_each_copy": value((0,)), "bundles": bundles}, UTILITY)

    identical = Contrast(
        'Section 2\'s "identical goods", by which no two copies are alike to an additive bidder',
        alike([(), (0,), (1,), (0, 1)]),
        alike([()]),
        refutes_statement=False,
        erratum=errata.IDENTICAL_GOODS,
    )
    return StatementEvidence(list(_cases(effort, 2, charges)), WELFARE, [identical])


def _cases(effort: StatementEffort, bundle_size: int, charges: _Charges) -> Iterator[StatementCase]:
    rng = np.random.default_rng(effort.seed)
    grid = [np.array(each) / bundle_size for each in product((0, 0.5, 1), repeat=_GOODS)]
    drawn = [
        (rng.integers(0, 5, (_BIDDERS, _GOODS)) / 4, rng.integers(1, 3, _GOODS))
        for _ in range(3 if effort.quick else 100)
    ]
    # Where everyone wants everything, each term of the bound is lost in full.
    for values, supply in [(np.ones((_BIDDERS, _GOODS)), np.array([2, 2])), *drawn]:
        market = Market.of(values, supply, bundle_size=bundle_size)
        allocations = _allocations(market)
        optimum = max(_welfare(market, each) for each in allocations)
        for allocation, prices, alpha in product(allocations, grid, (0, 0.25)):
            if _overpays(market, prices, allocation, alpha):
                continue
            case = _bounded(market, prices, allocation, alpha, optimum, charges)
            if case.shown["floor"] > TOLERANCE:
                yield case


def _overpays(market: Market, prices: Floats, allocation: Ints, alpha: float) -> bool:
    """Such a bidder can cost 2: her own welfare, and that of a copy that she wastes.

    The definitions allow that of the unsatisfied, but no auction here does it.
    """
    allowed = market.values_of(allocation) + alpha * (allocation != NO_GOOD).sum(axis=1)
    return bool((costs(allocation, prices) > allowed + TOLERANCE).any())


def _bounded(
    market: Market,
    prices: Floats,
    allocation: Ints,
    alpha: float,
    optimum: float,
    charges: _Charges,
) -> StatementCase:
    reached = attained(market, prices, allocation, alpha)
    held = int((allocation != NO_GOOD).sum())
    unsold = reached.beta * float(prices.sum())
    floor = optimum - alpha * held - charges.unsatisfied * reached.unsatisfied
    floor -= charges.unsold * unsold
    welfare = _welfare(market, allocation)
    shown = {
        "values": market.rows[market.row_of].tolist(),
        "supply": market.supply.tolist(),
        "prices": prices.tolist(),
        "allocation": allocation.tolist(),
        "optimum": optimum,
        "floor": floor,
        "welfare": welfare,
    }
    return StatementCase(welfare - floor + TOLERANCE, shown)


def _allocations(market: Market) -> list[Ints]:
    size, goods = market.bundle_size, len(market.goods)
    bundles = sorted(set(combinations([*range(goods), *[NO_GOOD] * size], size)))
    every = (np.array(each) for each in product(bundles, repeat=market.bidders))
    return [each for each in every if (loads(each, goods) <= market.supply).all()]


def _welfare(market: Market, allocation: Ints) -> float:
    return float(market.values_of(allocation).sum())


STATEMENTS = [
    Statement(
        "def-3.1",
        "If goods are also compared with having none, and nobody overpays by more than α, an "
        "(α, β, ρ) matching equilibrium falls short of the optimum by at most α a match, 1 an "
        "unsatisfied bidder and β times the prices.",
        _METHOD,
        _matching,
        [
            FalseNeighbour(
                "a loss of 1/2 for an unsatisfied bidder",
                partial(_matching, charges=_Charges(unsatisfied=0.5)),
            ),
            FalseNeighbour(
                "half the loss for unsold copies", partial(_matching, charges=_Charges(unsold=0.5))
            ),
        ],
    ),
    Statement(
        "def-4.4",
        "If nobody overpays by more than α a copy, an (α, β, ρ) allocation equilibrium falls short "
        "of the optimum by at most α a copy held, 1 an unsatisfied bidder and β times the prices.",
        _METHOD,
        _allocation,
        [
            FalseNeighbour(
                "a loss of 1/2 for an unsatisfied bidder",
                partial(_allocation, charges=_Charges(unsatisfied=0.5)),
            ),
            FalseNeighbour(
                "half the loss for unsold copies",
                partial(_allocation, charges=_Charges(unsold=0.5)),
            ),
        ],
    ),
]
