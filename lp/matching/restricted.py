"""The linear program over the marginal bidders alone, with prices confined to a box."""

from dataclasses import dataclass

import numpy as np

from privmatch.lp.matching.table import OptionTable
from privmatch.lp.solver import Constraint, Program, solve
from privmatch.mechanism.arrays import Bools, Floats, Ints

DECISIVE = 3.0
"""No prices in the box can close a lead of this many radii, so it needs no variable."""


@dataclass(frozen=True, eq=False)
class Restricted:
    """The best use of the open cells."""

    amounts: Ints
    prices: Floats
    boxed: bool
    """Some good is oversold, or left over at a positive price: its price needs to leave the box."""


def solve_restricted(
    table: OptionTable, is_open: Bools, supply: Floats, centre: Floats, radius: float
) -> Restricted:
    """Share `supply` among the types of `table`, who may take only their open options.

    Extra copies can be bought at `centre` + `radius`, and spare ones sold at `centre` − `radius`
    (or 0), so the program is always feasible and its prices stay between the two. Gains are counted
    from `centre` in units of `radius`, which keeps the solver's tolerances far below them.
    """
    surplus = np.where(is_open, table.surplus(centre), -np.inf)
    gains = (surplus - table.cutoff(surplus)) / radius
    amounts = ((gains > DECISIVE) * table.counts).astype(np.int64)
    types, options = np.nonzero(np.abs(gains.T) <= DECISIVE)
    left = supply - amounts[:-1].sum(axis=1)
    wanted = table.bundle_size * table.counts - amounts.sum(axis=0)
    cells, goods = len(types), table.goods
    spare, extra = cells + np.arange(goods), cells + goods + np.arange(goods)
    rows = [
        Constraint({**terms, int(spare[good]): 1, int(extra[good]): -1}, "==", left[good])
        for good, terms in enumerate(_sums(options, goods + 1)[:-1])
    ]
    rows += [
        Constraint(terms, "==", wanted[at]) for at, terms in enumerate(_sums(types, table.types))
    ]
    most = np.where(options < goods, table.counts[types], np.inf)
    program = Program(
        np.concatenate([gains[options, types], -np.minimum(centre / radius, 1), -np.ones(goods)]),
        rows,
        upper=np.append(most, np.full(2 * goods, np.inf)),
    )
    solution = solve(program, solver="simplex")
    whole = np.rint(solution.values).astype(np.int64)  # A flow problem's vertices are integral.
    amounts[options, types] = whole[:cells]
    prices = np.maximum(centre + radius * solution.duals[:goods], 0)
    prices[(whole[spare] > 0) & (centre <= radius)] = 0
    return Restricted(amounts, prices, bool(whole[extra].any() or whole[spare] @ prices > 0))


def _sums(labels: Ints, count: int) -> list[dict[int, float]]:
    """For each label, the sum of the variables that bear it."""
    sums: list[dict[int, float]] = [{} for _ in range(count)]
    for variable, label in enumerate(labels.tolist()):
        sums[label][variable] = 1.0
    return sums
