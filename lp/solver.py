"""Solve a linear program, given as plain data, with PuLP and HiGHS.

PuLP 3 and 4 build expressions differently, report status differently, and give the duals of a
maximisation opposite signs. So every program goes to PuLP as a minimisation, where the two agree.
What comes back is a candidate in floating point: callers verify their own certificates.
"""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, SupportsFloat

import numpy as np
import pulp
from numpy.typing import ArrayLike

from privmatch.mechanism.arrays import Floats

TOLERANCE = 1e-10
"""The slack that HiGHS is allowed in a constraint or a reduced cost: the least that it accepts."""
_COEFFICIENT_LIMIT, _NUMBER_LIMIT = 1e15, 1e20
"""HiGHS refuses a row with a coefficient of the first size, and reads the second as infinite."""


class SolverError(RuntimeError):
    """A linear program has no optimum, or the solver did not find one that could be verified.

    It is a `RuntimeError`. It is raised in place of returning an answer that might be wrong.
    """


@dataclass(frozen=True)
class Constraint:
    """One constraint. `terms` maps the index of a variable to its coefficient."""

    terms: Mapping[int, SupportsFloat]
    sense: Literal["<=", ">=", "=="]
    bound: SupportsFloat


@dataclass(frozen=True, eq=False)
class Program:
    """Optimise ``objective · x`` subject to `rows` and ``lower ≤ x ≤ upper``.

    `lower`, `upper` and `integer` each hold one entry for all variables, or one for each.
    """

    objective: ArrayLike
    rows: Sequence[Constraint]
    maximise: bool = True
    lower: ArrayLike = 0.0
    upper: ArrayLike = math.inf
    integer: ArrayLike = False


@dataclass(frozen=True, eq=False)
class Solution:
    """A vertex that the solver takes to be optimal."""

    objective: float
    values: Floats
    duals: Floats
    """For each row, the optimum's rate of change with its bound: in a maximisation, at least 0 for
    ``<=`` and at most 0 for ``>=``. They mean nothing if any variable is an integer."""


def solve(program: Program, **options: bool | float | str) -> Solution:
    """Solve `program`, or raise `SolverError`. `options` are HiGHS's own."""
    objective = np.array([_in_range(cost) for cost in np.asarray(program.objective).tolist()])
    sign = -1.0 if program.maximise else 1.0
    problem = pulp.LpProblem("program", pulp.LpMinimize)
    variables = _add_variables(problem, program, len(objective))
    problem.setObjective(
        _expression(variables, dict(enumerate((sign * objective).tolist())), _NUMBER_LIMIT)
    )
    for index, row in enumerate(program.rows):
        problem.addConstraint(_constraint(variables, row), f"r{index}")
    settings = {
        "primal_feasibility_tolerance": TOLERANCE,
        "dual_feasibility_tolerance": TOLERANCE,
        **options,
    }
    problem.solve(pulp.HiGHS(msg=False, gapRel=0, gapAbs=0, **settings))
    # PuLP 3 calls a run that was stopped early optimal, so ask HiGHS itself.
    status = problem.solverModel.modelStatusToString(problem.solverModel.getModelStatus())
    if status != "Optimal":
        raise SolverError(f"HiGHS found no optimum: {status.lower()}")
    values = np.array([variable.varValue for variable in variables[:-1]], dtype=np.float64)
    duals = [problem.get_constraint_by_name(f"r{index}").pi for index in range(len(program.rows))]
    return Solution(float(objective @ values), values, sign * np.array(duals, dtype=float) + 0.0)


def _add_variables(problem: Any, program: Program, count: int) -> list[Any]:
    """The program's variables, then one fixed at 0, so that HiGHS never sees an empty model."""
    lower, upper = (
        np.broadcast_to(bounds, count).tolist() for bounds in (program.lower, program.upper)
    )
    integer = np.broadcast_to(program.integer, count).tolist()
    variables = [
        problem.add_variable(
            f"x{index:09}",  # PuLP 3 orders columns by name.
            None if low == -math.inf else _in_range(low),
            None if high == math.inf else _in_range(high),
            pulp.LpInteger if whole else pulp.LpContinuous,
        )
        for index, (low, high, whole) in enumerate(zip(lower, upper, integer, strict=True))
    ]
    return [*variables, problem.add_variable("zero", 0, 0)]


def _expression(variables: list[Any], terms: Mapping[int, SupportsFloat], limit: float) -> Any:
    if terms and not 0 <= min(terms) <= max(terms) < len(variables) - 1:
        raise ValueError(f"a row names a variable outside the {len(variables) - 1} that exist")
    build = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    pairs = [(variables[index], _in_range(weight, limit)) for index, weight in terms.items()]
    return build(pairs or [(variables[-1], 1.0)])


def _constraint(variables: list[Any], row: Constraint) -> Any:
    expression = _expression(variables, row.terms, _COEFFICIENT_LIMIT)
    compare = {"<=": expression.__le__, ">=": expression.__ge__, "==": expression.__eq__}
    return compare[row.sense](_in_range(row.bound))


def _in_range(number: SupportsFloat, limit: float = _NUMBER_LIMIT) -> float:
    try:
        value = float(number)
    except OverflowError:
        value = sys.float_info.max
    if not math.isfinite(value):
        raise ValueError(f"a linear program holds {value}; give finite numbers")
    if abs(value) >= limit:
        raise SolverError(
            f"a linear program holds a number of size {abs(value):.3g} or more, which is too "
            f"large for HiGHS; rescale it to below {limit:g}"
        )
    return value
