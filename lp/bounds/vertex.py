"""From the solver's answer in floating point to the same vertex in fractions.

Rounding the numbers would fail once denominators are large. We keep only which of them are
positive, and solve for that basis exactly. Where the solver's tolerance hid a wrong choice, or it
found nothing, exact pivots finish the job.
"""

from collections.abc import Iterable
from fractions import Fraction

from privmatch.lp.bounds.certificate import (
    ExactProgram,
    Infeasible,
    Optimal,
    certify,
    certify_infeasible,
)
from privmatch.lp.solver import TOLERANCE, Constraint, Program, SolverError, solve

_CONSTANT = -1
_OBJECTIVE = -2
_ZERO = Fraction(0)


def solve_exactly(program: ExactProgram) -> Optimal | Infeasible:
    """A verified answer. Raises `SolverError` if the dual is infeasible, as when unbounded."""
    basis = _Basis(program)
    basis.adopt(*_active_set(program))
    contradiction = basis.criss_cross()
    if contradiction is not None:
        weights = [int(j == contradiction) - basis.entry(contradiction, j) for j in basis.slacks]
        return certify_infeasible(program, weights)
    primal = [basis.entry(j, _CONSTANT) for j in range(len(program.costs))]
    return certify(program, primal, [basis.entry(_OBJECTIVE, j) for j in basis.slacks])


def optimal(program: ExactProgram) -> Optimal:
    """`solve_exactly` for a program that is known to be feasible."""
    answer = solve_exactly(program)
    if isinstance(answer, Infeasible):
        raise SolverError("the program is infeasible")
    return answer


def _active_set(program: ExactProgram) -> tuple[set[int], set[int]]:
    """The variables that PuLP's answer has above 0, and those whose reduced cost is above 0."""
    rows = [Constraint(row.terms, ">=", row.bound) for row in program.rows]
    try:
        found = solve(Program([float(cost) for cost in program.costs], rows, maximise=False))
    except (SolverError, OverflowError):
        return set(), set()
    point, duals = found.values.tolist(), found.duals.tolist()
    values = [*point, *program.slacks(point)]
    reduced_costs = [*program.dual().slacks(duals), *duals]
    pairs = list(enumerate(zip(values, reduced_costs, strict=True)))
    return (
        {j for j, (value, cost) in pairs if value > max(cost, TOLERANCE)},
        {j for j, (value, cost) in pairs if cost > max(value, TOLERANCE)},
    )


class _Basis:
    """The objective and each basic variable, as a constant plus multiples of the other variables.

    The rows' slacks are numbered after the program's own variables.
    """

    def __init__(self, program: ExactProgram) -> None:
        self.slacks = range(len(program.costs), len(program.costs) + len(program.rows))
        lines = {_OBJECTIVE: dict(enumerate(program.costs))} | {
            slack: {**row.terms, _CONSTANT: -row.bound}
            for slack, row in zip(self.slacks, program.rows, strict=True)
        }
        self._lines = {
            basic: {j: Fraction(weight) for j, weight in line.items() if weight}
            for basic, line in lines.items()
        }

    def entry(self, basic: int, other: int) -> Fraction:
        return self._lines.get(basic, {}).get(other, _ZERO)

    def adopt(self, positive: set[int], costly: set[int]) -> None:
        """Bring the `positive` variables into the basis, and take the `costly` ones out."""
        for entering in sorted(positive - self._lines.keys()):
            free = [i for i in self._basic() if i not in positive and self.entry(i, entering)]
            if free:
                leaving = min(free, key=lambda i: (i not in costly, len(self._lines[i])))
                self._pivot(leaving, entering)
        for leaving in sorted(costly & self._lines.keys()):
            if free := [j for j in self._others(leaving) if j not in costly]:
                self._pivot(leaving, min(free))

    def criss_cross(self) -> int | None:
        """Pivot to an optimum, or return a basic variable that nothing can raise to 0.

        Terlaky's least-index rule ends from any basis, feasible or not, degenerate or not.
        """
        while True:
            negative = [i for i in self._basic() if self.entry(i, _CONSTANT) < 0]
            gainful = [j for j in self._others(_OBJECTIVE) if self.entry(_OBJECTIVE, j) < 0]
            if not negative and not gainful:
                return None
            first = min(negative + gainful)
            if first in self._lines:
                raising = [j for j in self._others(first) if self.entry(first, j) > 0]
                if not raising:
                    return first
                self._pivot(first, min(raising))
            else:
                blocking = [i for i in self._basic() if self.entry(i, first) < 0]
                if not blocking:
                    raise SolverError("the program is unbounded, or it and its dual are infeasible")
                self._pivot(min(blocking), first)

    def _basic(self) -> Iterable[int]:
        return (i for i in self._lines if i != _OBJECTIVE)

    def _others(self, basic: int) -> Iterable[int]:
        return (j for j in self._lines[basic] if j != _CONSTANT)

    def _pivot(self, leaving: int, entering: int) -> None:
        old = self._lines.pop(leaving)
        weight = old.pop(entering)
        solved = {j: -other / weight for j, other in old.items()} | {leaving: 1 / weight}
        for line in self._lines.values():
            if factor := line.pop(entering, None):
                for j, other in solved.items():
                    line[j] = line.get(j, _ZERO) + factor * other
                    if not line[j]:
                        del line[j]
        self._lines[entering] = solved
