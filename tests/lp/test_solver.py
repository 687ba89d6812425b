import math
from fractions import Fraction

import numpy as np
import pytest

from privmatch.lp.solver import Constraint, Program, SolverError, solve

# The optimum of 3x + 2y − z + w is at (3, 1, 2, 5), and every row binds.
ROWS = [
    Constraint({0: 1, 1: 1}, "<=", 4),
    Constraint({0: 1}, "<=", 3),
    Constraint({2: Fraction(1, 2)}, ">=", Fraction(1)),
    Constraint({3: 1}, "==", 5),
]


@pytest.mark.parametrize("sign", [1, -1])
def test_duals_are_the_rates_of_change_in_either_direction(sign):
    solution = solve(Program(sign * np.array([3, 2, -1, 1]), ROWS, maximise=sign == 1))
    assert solution.values == pytest.approx([3, 1, 2, 5])
    assert solution.objective == pytest.approx(sign * 14)
    assert solution.duals == pytest.approx(sign * np.array([2, 1, -2, 1]))


def test_many_variables_and_rows_keep_their_order():
    weights = np.arange(1.0, 121)
    solution = solve(Program(weights, [Constraint({i: 1}, "<=", 2 * i + 1) for i in range(120)]))
    assert solution.values == pytest.approx(2 * weights - 1)
    assert solution.duals == pytest.approx(weights)


def test_bounds_may_be_missing_and_variables_unused():
    program = Program(
        [-1, 1, 0], [Constraint({0: 1}, ">=", -7)], lower=[-math.inf, 0, 2], upper=[math.inf, 4, 2]
    )
    assert solve(program).values == pytest.approx([-7, 4, 2])


def test_integer_variables():
    rows = [Constraint({0: 2}, "<=", 3), Constraint({1: 2}, "<=", 3)]
    assert solve(Program([1, 1], rows, integer=[True, False])).values == pytest.approx([1, 1.5])


def test_empty_programs_rows_and_objectives():
    assert solve(Program([], [])).objective == 0
    assert solve(Program([], [Constraint({}, "<=", 1)])).duals.tolist() == [0]
    assert solve(Program([0, 0], [Constraint({1: 1}, "==", 2)])).values[1] == 2


@pytest.mark.parametrize(
    "rows",
    [[], [Constraint({0: 1}, "<=", -1)], [Constraint({0: 1}, "<=", 1), Constraint({}, ">=", 1)]],
)
def test_unbounded_and_infeasible_programs_raise(rows):
    with pytest.raises(SolverError, match=r"infeasible|unbounded"):
        solve(Program([1], rows))


@pytest.mark.parametrize(
    "program",
    [
        Program([1], [Constraint({0: 1e15}, "<=", 1)]),
        Program([1], [Constraint({0: -(10**400)}, ">=", -1)]),
        Program([1], [Constraint({0: 1}, "<=", 1e20)]),
        Program([1], [Constraint({0: 1}, ">=", Fraction(10**400))]),
        Program([1e20], [Constraint({0: 1}, "<=", 1)]),
        Program([10**400], [Constraint({0: 1}, "<=", 1)]),
        Program([1], [], lower=1e20),
        Program([1], [], upper=10**400),
    ],
)
def test_a_number_beyond_the_solver_s_range_is_named(program):
    with pytest.raises(SolverError, match="too large"):
        solve(program)


def test_a_stopped_run_is_not_an_optimum():
    table = np.random.default_rng(0).random((30, 30))
    rows = [Constraint(dict(enumerate(row)), "<=", 1) for row in table]
    with pytest.raises(SolverError, match="limit"):
        solve(Program(np.ones(30), rows), simplex_iteration_limit=1)


@pytest.mark.parametrize(
    "program",
    [
        Program([math.nan], []),
        Program([1], [Constraint({0: math.inf}, "<=", 1)]),
        Program([1], [Constraint({0: 1}, "<=", math.nan)]),
        Program([1], [], upper=math.nan),
        Program([1], [Constraint({1: 1}, "<=", 1)]),
        Program([1], [Constraint({-1: 1}, "<=", 1)]),
    ],
)
def test_malformed_programs_never_reach_the_solver(program):
    with pytest.raises(ValueError, match=r"finite|outside"):
        solve(program)
