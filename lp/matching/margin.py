"""From nearly optimal prices to exact ones: re-solve the marginal bidders, and widen the margin.

A *cell* is an option of a type. Everyone starts with a rounding of her smoothed demand, and the
linear program may move bidders only to the cells that are open. Each round opens cells that bidders
would rather have at the last round's prices, so at worst it ends as the whole program.
"""

import math
from collections.abc import Iterator

import numpy as np

from privmatch.lp.matching.cooling import COLDEST, cool
from privmatch.lp.matching.demand import PLAIN, Demand
from privmatch.lp.matching.restricted import solve_restricted
from privmatch.lp.matching.table import OptionTable
from privmatch.mechanism.arrays import Bools, Floats, Ints

CELLS = 1500
"""About how many cells the first program gets, when goods are few."""
ROUNDS = 100
"""Give up after this many programs."""


def candidates(table: OptionTable) -> Iterator[tuple[Ints, Floats]]:
    """Feasible amounts (goods × types) with prices, ever closer to proving each other optimal."""
    rng = np.random.default_rng(0)  # The draws affect the time taken and ties, never the optimum.
    budget = CELLS + 8 * min(table.goods, table.types)
    demand = cool(table, budget, rng)
    amounts = _rounded(table, demand, rng)
    unsold = table.supply - amounts[:-1].sum(axis=1)
    prices, radius = demand.prices, PLAIN * demand.temperature
    is_open = np.zeros(amounts.shape, dtype=bool)
    doubtful = _by_weight(demand.doubt * demand.split.table.counts, rng)
    boxed = True
    for _ in range(ROUNDS):
        if boxed:
            options, near = np.unravel_index(doubtful[:budget], demand.shares.shape)
            is_open[options, demand.split.near[near]] = True
        types = np.flatnonzero(is_open.any(axis=0))
        held = amounts[:, types]
        is_open[:, types] |= held > 0
        supply = unsold + held[:-1].sum(axis=1)
        best = solve_restricted(table.only(types), is_open[:, types], supply, prices, radius)
        amounts[:, types], prices, boxed = best.amounts, best.prices, best.boxed
        unsold = supply - best.amounts[:-1].sum(axis=1)
        if not boxed:
            yield amounts[:-1], prices
        envied = _by_weight(_envy(table, amounts, is_open, prices), rng)[:budget]
        is_open.flat[envied] = True
        if boxed or len(envied) == budget:
            budget *= 2
        if boxed:
            radius *= 4
        elif not len(envied):  # The gap lies within the solver's tolerance: magnify it.
            radius = max(radius / 1000, _noise(prices))


def _rounded(table: OptionTable, demand: Demand, rng: np.random.Generator) -> Ints:
    """Options × types: whole amounts whose expectation is the smoothed demand."""
    wanted = table.bundle_size * table.counts
    amounts = np.empty(table.values.shape, dtype=np.min_scalar_type(-int(wanted.max()) - 1))
    np.multiply(demand.split.chosen, table.counts.astype(amounts.dtype), out=amounts[:-1])
    near, counts = demand.split.near, demand.split.table.counts
    marks = np.floor(np.cumsum(demand.shares[:-1] * counts, axis=0) + rng.random(len(near)))
    marks = np.minimum(marks, wanted[near])
    amounts[:-1, near] = np.minimum(np.diff(marks, axis=0, prepend=0), counts)
    amounts[-1] = wanted - amounts[:-1].sum(axis=0, dtype=amounts.dtype)
    return amounts


def _envy(table: OptionTable, amounts: Ints, is_open: Bools, prices: Floats) -> Floats:
    """For each closed cell, what its type would gain by moving there from the worst one held."""
    envy = np.empty_like(table.values)
    noise = _noise(prices)
    for block in table.blocks():
        surplus, held = table.surplus(prices, block), amounts[:, block]
        surplus -= np.where(held > 0, surplus, surplus.max(axis=0)).min(axis=0)
        wanted = (surplus > noise) & ~is_open[:, block]
        wanted[:-1] &= held[:-1] < table.counts[block]
        envy[:, block] = surplus * wanted * table.counts[block]
    return envy


def _noise(prices: Floats) -> float:
    """A difference in surplus that the rounding of `prices` alone can cause."""
    return max(2 * math.ulp(prices.max()), COLDEST)


def _by_weight(weights: Floats, rng: np.random.Generator) -> Ints:
    """The flat indices of the positive `weights`, in an order drawn to favour the heavy ones."""
    cells = np.flatnonzero(weights > COLDEST)
    return cells[np.argsort(rng.standard_exponential(len(cells)) / weights.flat[cells])]
