"""Linear programs in fractions, and the checks that prove a solution. They trust no solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from privmatch.lp.solver import SolverError

Number = Fraction | int
Point = Sequence[Number]


@dataclass(frozen=True)
class AtLeast:
    """The constraint Σ terms[j]·x[j] ≥ bound."""

    terms: Mapping[int, Number]
    bound: Number


@dataclass(frozen=True)
class ExactProgram:
    """Minimise ``costs · x`` over x ≥ 0, subject to `rows`."""

    costs: Point
    rows: Sequence[AtLeast]

    def value(self, point: Point) -> Fraction:
        return Fraction(sum(cost * x for cost, x in zip(self.costs, point, strict=True)))

    def slacks(self, point: Point) -> list[Number]:
        return [
            sum(weight * point[j] for j, weight in row.terms.items()) - row.bound
            for row in self.rows
        ]

    def admits(self, point: Point) -> bool:
        return len(point) == len(self.costs) and min([0, *point, *self.slacks(point)]) == 0

    def dual(self) -> "ExactProgram":
        """The dual with its objective negated, so that it is a minimisation too."""
        columns: list[dict[int, Number]] = [{} for _ in self.costs]
        for i, row in enumerate(self.rows):
            for j, weight in row.terms.items():
                columns[j][i] = -weight
        rows = [AtLeast(terms, -cost) for terms, cost in zip(columns, self.costs, strict=True)]
        return ExactProgram([-row.bound for row in self.rows], rows)


@dataclass(frozen=True)
class Optimal:
    """A feasible point of the primal and one of the dual, of equal value. Made by `certify`."""

    primal: Point
    dual: Point
    primal_value: Fraction
    dual_value: Fraction


@dataclass(frozen=True)
class Infeasible:
    """Weights under which the rows add up to "nothing positive ≥ something positive"."""

    weights: Point


def certify(program: ExactProgram, primal: Point, dual: Point) -> Optimal:
    """Raises `SolverError` unless the two points prove each other optimal."""
    dual_program = program.dual()
    if not program.admits(primal):
        raise SolverError("the primal point is not feasible")
    if not dual_program.admits(dual):
        raise SolverError("the dual point is not feasible")
    above, below = program.value(primal), -dual_program.value(dual)
    if above != below:
        raise SolverError(f"the primal's value is {above}, but the dual's is {below}")
    return Optimal(tuple(primal), tuple(dual), above, below)


def certify_infeasible(program: ExactProgram, weights: Point) -> Infeasible:
    """Raises `SolverError` unless `weights` prove that no point is feasible (Farkas' lemma)."""
    rays = ExactProgram([0] * len(program.costs), program.rows).dual()
    if not (rays.admits(weights) and rays.value(weights) < 0):
        raise SolverError("the weights do not prove the program infeasible")
    return Infeasible(tuple(weights))
