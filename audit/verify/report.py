"""`privmatch verify`: feasibility, welfare and equilibrium of one given allocation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from privmatch.audit.allocators.returned import checked_allocation, checked_prices
from privmatch.audit.findings import Verdict
from privmatch.audit.report.report import Report
from privmatch.audit.verify import equilibrium, feasibility, welfare
from privmatch.lp.any_market import optimum
from privmatch.lp.supporting.nearest import nearest_equilibrium
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.allocation import read_allocation
from privmatch.mechanism.files.prices import read_prices
from privmatch.mechanism.markets.market import (
    NO_GOOD,
    AnyMarket,
    PublicFacts,
    exceeds_caps,
    require_market,
)
from privmatch.mechanism.parameters import require_within

MOST_IMPROVEMENTS = 10


def verify_allocation(
    market: AnyMarket,
    allocation: ArrayLike | Path,
    prices: ArrayLike | Path | None = None,
    *,
    min_ratio: float | None = None,
    alpha: float | None = None,
    rho: float = 0.0,
) -> Report:
    """Check the feasibility, welfare and equilibrium of an allocation, whatever made it.

    This is `privmatch verify`. It says nothing about privacy, which is a property of the method
    and not of one result. A bidder's regret, below, is how much more value, less price, she would
    have from her best choice than from what she holds.

    Args:
        market: The `Market` or `BundleMarket` that was allocated.
        allocation: Each bidder's good as an index from 0, with −1 for none; a bundle is a row of
            them. Or the path of a table with the columns `bidder` and `good`.
        prices: A price for each good, or the path of a table with the columns `good` and `price`.
            By default, the prices that make the largest regret least are found.
        min_ratio: The least share of the greatest possible welfare that passes. The default is
            what a lottery that ignores the bidders' values would get.
        alpha: The largest regret that passes. With `prices` the default is 0.00001, which allows
            for rounding. Without them, a regret is by default reported and not judged.
        rho: The share of the bidders whose regret may exceed `alpha`. It needs `prices`.

    Returns:
        A report, as from `run_audit`, whose findings are `feasibility`, `welfare` and
        `equilibrium`.

    Raises:
        InputError: The allocation or the prices do not fit the market, or an option is out of
            range.
        SolverError: The optimum could not be found.
    """
    require_market(market)
    for option, value in {"--min-ratio": min_ratio, "--alpha": alpha, "--rho": rho}.items():
        require_within(option, value or 0, 0, 1)
    if rho and prices is None:
        raise InputError("--rho is for judging prices; add --prices, or drop it")
    held = _allocation(market, allocation)
    given = None if prices is None else _prices(market.public, prices)
    best, feasible = optimum(market), feasibility.check(market, held)
    overflowed = bool(feasible.measured["overflows"])
    nearest = nearest_equilibrium(market, held, best.prices, 0 if overflowed else MOST_IMPROVEMENTS)
    if given is None:
        priced = equilibrium.check_nearest(market.public, nearest, alpha, overflowed)
    else:
        priced = equilibrium.check_prices(market, held, given, alpha, rho, overflowed)
    if priced.verdict == Verdict.PASS and (held == NO_GOOD).all():
        priced = replace(priced, verdict=Verdict.NOT_APPLICABLE, summary="Nothing was allocated.")
    share = welfare.check(market, held, best, nearest.improvements, min_ratio, overflowed)
    findings = [feasible, share, priced]
    return Report("Check of an allocation", findings, seed=0, vacuous=best.value <= 0)


def _allocation(market: AnyMarket, given: ArrayLike | Path) -> Ints:
    if isinstance(given, str | Path):
        given = read_allocation(given, market).allocation
    public = market.public
    held = checked_allocation("the allocation's source", given, public)
    held = np.pad(held, ((0, 0), (0, public.bundle_size - held.shape[1])), constant_values=NO_GOOD)
    held = -np.sort(-held, axis=1)
    if (repeated := exceeds_caps(held, public)).any():
        raise InputError(
            f"allocation, row {repeated.argmax()}: too many copies of one good; "
            f"give at most {public.copies}"
        )
    return held


def _prices(public: PublicFacts, given: ArrayLike | Path) -> Floats:
    if isinstance(given, str | Path):
        return read_prices(given, public.goods)
    prices = checked_prices("the prices' source", given, public)
    if prices.min() < 0:
        raise InputError(f"prices[{prices.argmin()}] is {prices.min():g}; give a number, 0 or more")
    return prices
