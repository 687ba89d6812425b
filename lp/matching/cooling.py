"""Nearly optimal prices: clear the smoothed market by Newton's method, at falling temperatures."""

from dataclasses import replace

import numpy as np

from privmatch.lp.matching.demand import Demand
from privmatch.lp.matching.grid import grid_step
from privmatch.lp.matching.table import OptionTable
from privmatch.mechanism.arrays import Floats

HOTTEST = 0.25
COLDEST = 1e-22
RESOLUTION = 1e-13
"""Floating point cannot steer demand at temperatures below this share of the values at stake."""
COOLING = 4.0
FAINT = 1e-8
"""A share this close to 0 or 1 is settled."""
NEWTON_STEPS = 40
SAMPLE_TYPES = 2000
SAMPLE_SHARE = 1 / 12
DENSE_GOODS = 500
"""With more goods than this, Newton's equations are solved without forming their matrix."""


def cool(
    table: OptionTable, cells: int, rng: np.random.Generator, coldest: float = COLDEST
) -> Demand:
    """Cool until about `cells` choices are in doubt, or until only exact ties can be left."""
    # On a grid, whatever is not tied trails by a whole step, which this temperature resolves.
    coldest = max(coldest, _grid(table, rng) / 32)
    prices, temperature = np.zeros(table.goods), HOTTEST
    if table.types * SAMPLE_SHARE > max(SAMPLE_TYPES, 20 * table.goods):
        sample = _sample(table, rng)
        # Any colder, and the prices would fit the sample's own noise.
        start = cool(sample, cells, rng, max(coldest, 0.2 / np.sqrt(sample.types)))
        prices, temperature = start.prices, start.temperature
    previous = None
    while True:
        demand = _clear(table, prices, temperature)
        if temperature <= coldest or _cold_enough(demand, cells):
            return demand
        # Where bidders tie, prices are linear in the temperature.
        trend = 0.0 if previous is None else (demand.prices - previous) / COOLING
        prices, previous = np.maximum(demand.prices + trend, 0), demand.prices
        temperature /= COOLING


def _cold_enough(demand: Demand, cells: int) -> bool:
    """Whether few shares are unsettled, or floating point allows no further cooling."""
    unsure = demand.doubt > FAINT
    if np.count_nonzero(unsure) <= 1.5 * cells:
        return True
    return bool(demand.temperature <= RESOLUTION * np.max(demand.split.table.values * unsure))


def _grid(table: OptionTable, rng: np.random.Generator) -> float:
    """The step of which a sample of the values are all multiples, as ranks are; or else 0."""
    types = rng.choice(table.types, min(table.types, 1 + 2**16 // table.goods), replace=False)
    return grid_step(table.only(types).values)


def _sample(table: OptionTable, rng: np.random.Generator) -> OptionTable:
    """Fewer types that stand for all the bidders. Common types are always kept."""
    chance = np.minimum(table.counts * (SAMPLE_SHARE / table.counts.mean()), 1)
    kept = np.flatnonzero(rng.random(table.types) < chance)
    counts = table.counts[kept] / chance[kept]
    return replace(table.only(kept), counts=counts * (table.counts.sum() / counts.sum()))


def _clear(table: OptionTable, prices: Floats, temperature: float) -> Demand:
    """Move prices until the excess demand is lost in the error of rounding the shares."""
    demand = Demand.at(table, prices, temperature, None)
    reach = 4.0
    for _ in range(NEWTON_STEPS):
        step = _newton_step(demand, reach)
        if demand.excess @ step <= min(reach, 1) * (0.1 + 0.005 * table.goods):
            break
        moved = np.maximum(demand.prices + temperature * step, 0)
        trial = Demand.at(table, moved, temperature, demand.split)
        # The function's own values are too flat to compare when cold; its slopes are not.
        before, after = demand.excess @ step, trial.excess @ step
        if after < -0.5 * before:
            reach = min(reach, np.abs(step).max()) / 3
        else:
            demand = trial
            reach *= 2 if after > 0.25 * before else 1
    return demand


def _newton_step(demand: Demand, reach: float) -> Floats:
    """The step in temperatures, damped so that no price moves by more than `reach` of them."""
    damping = np.abs(demand.excess) / reach + 1e-6
    own, cross = demand.own_slope + damping, demand.cross_slope
    if len(own) <= DENSE_GOODS:
        return np.asarray(np.linalg.solve(np.diag(own) - cross @ cross.T, demand.excess))
    from scipy.sparse.linalg import LinearOperator, cg

    shape = (len(own), len(own))
    diagonal = own - np.einsum("ij,ij->i", cross, cross)
    slope = LinearOperator(shape, lambda step: own * step - cross @ (step @ cross), dtype=float)
    scale = LinearOperator(shape, lambda step: step / diagonal, dtype=float)
    return np.asarray(cg(slope, demand.excess, rtol=0.05, maxiter=30, M=scale)[0])
