import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from privmatch.lp.bounds import vertex
from privmatch.lp.bounds.certificate import (
    AtLeast,
    ExactProgram,
    Infeasible,
    certify,
    certify_infeasible,
)
from privmatch.lp.bounds.formulas import (
    linear_least_loss,
    linear_least_supply,
    paper_least_loss,
    paper_least_supply,
    theta,
)
from privmatch.lp.bounds.least_loss import Budget, least_loss
from privmatch.lp.bounds.spy_program import HALF, SpyProgram
from privmatch.lp.bounds.tiny_markets import databases, spy_gadget, spy_options, tiny_markets
from privmatch.lp.solver import SolverError
from privmatch.mechanism.errors import InputError

PUBLISHED = Fraction(159, 256)
PUBLISHED_POINT = [Fraction(n, 128) for n in (65, 0, 31, 32, 65)]


@pytest.mark.parametrize("s", [1, 2, 7, 999, 10**6, 10**12])
def test_the_published_points_prove_each_other_and_the_solver_agrees(s):
    program = SpyProgram.of(s).primal()
    dual = [Fraction(5 * s, 2) - 1, Fraction(5 * s, 2) - 1, 0, HALF, 2 * s]
    assert certify(program, PUBLISHED_POINT, dual).primal_value == PUBLISHED
    assert vertex.optimal(program).primal_value == PUBLISHED
    assert vertex.optimal(program.dual()).primal_value == -PUBLISHED


@pytest.mark.parametrize("s", [1, 5, 10**6])
def test_spies_of_value_one_half_give_the_same_value_at_a_linear_loss(s):
    program = SpyProgram.of(s, HALF, loss=Fraction(1, 8 * (s + 1)))
    dual = [Fraction(s, 2), Fraction(s, 2), 0, HALF, 1]
    assert certify(program.primal(), PUBLISHED_POINT, dual).primal_value == PUBLISHED
    assert program.least_loss_for(PUBLISHED) == program.loss


@pytest.mark.parametrize(
    ("primal", "dual", "fault"),
    [
        ([0, 0, 0, 0, HALF], [4, 4, 0, HALF, 4], "primal point"),
        (PUBLISHED_POINT, [4, 4, 0, HALF, 5], "dual point"),
        (PUBLISHED_POINT, [0] * 5, "value"),
    ],
)
def test_a_wrong_certificate_is_refused(primal, dual, fault):
    with pytest.raises(SolverError, match=fault):
        certify(SpyProgram.of(2).primal(), primal, dual)


def test_a_feasible_program_has_no_proof_of_infeasibility():
    with pytest.raises(SolverError):
        certify_infeasible(SpyProgram.of(2).primal(), [1, 0, 0, 0, 0])


@settings(max_examples=60)
@given(
    costs=st.lists(st.integers(0, 4), min_size=3, max_size=3),
    rows=st.lists(st.lists(st.integers(-3, 3), min_size=4, max_size=4), min_size=1, max_size=4),
    hinted=st.booleans(),
)
def test_exact_answers_match_scipy_with_or_without_the_solvers_hint(costs, rows, hinted):
    program = ExactProgram(costs, [AtLeast(dict(enumerate(row[:3])), row[3]) for row in rows])
    expected = linprog(costs, [[-x for x in row[:3]] for row in rows], [-row[3] for row in rows])
    with pytest.MonkeyPatch.context() as patch:
        if not hinted:
            patch.setattr(vertex, "_active_set", lambda _: (set(), set()))
        answer = vertex.solve_exactly(program)
    assert isinstance(answer, Infeasible) == (not expected.success)
    if expected.success:
        assert float(answer.primal_value) == pytest.approx(expected.fun)


@pytest.mark.parametrize(("epsilon", "delta", "beta"), [(0, 0, 0), (1, 0, 0.01), (0.1, 0.1, 0.2)])
def test_theta_is_the_published_formula(epsilon, delta, beta):
    odds = math.exp(epsilon)
    expected = 1 - (odds + delta) / ((1 + odds) * (1 - beta))
    assert theta(epsilon, delta, beta) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("loss_at", "supply_for"),
    [(linear_least_loss, linear_least_supply), (paper_least_loss, paper_least_supply)],
)
@pytest.mark.parametrize("loss", [0.003, 1e-6])
def test_the_least_supply_inverts_the_least_loss(loss_at, supply_for, loss):
    supply = supply_for(loss, 1)
    assert loss_at(supply, 1) <= loss < loss_at(supply - 1, 1)


@pytest.mark.parametrize("delta", [0, Fraction(1, 10)])
def test_the_best_private_guess_is_randomised_response(delta):
    assert least_loss(databases(2, Fraction), Budget(Fraction(3), delta)) == 2 * (1 - delta) / 4


@pytest.mark.parametrize("supply", [1, 2])
@pytest.mark.parametrize("spy_value", [Fraction(1, 8), HALF, 1])
@pytest.mark.parametrize(
    "budget", [Budget(Fraction(2)), Budget(Fraction(3, 2), Fraction(1, 20), Fraction(1, 10))]
)
def test_the_gadget_by_symmetry_is_the_whole_gadget(supply, spy_value, budget):
    whole = least_loss(tiny_markets(spy_options(supply, spy_value), supply), budget)
    assert least_loss(spy_gadget(supply, spy_value), budget) == whole


def test_joint_privacy_is_free_where_standard_privacy_is_not():
    options, budget = [[(1, 0), (0, 1)]] * 2, Budget(Fraction(3))
    assert least_loss(tiny_markets(options, 2), budget) == 0
    assert least_loss(tiny_markets(options, 2, joint=False), budget) == Fraction(1, 4)


@pytest.mark.parametrize("arguments", [(0,), (1, 2), (1, None, -1), (1, None, None, 3)])
def test_nonsensical_constants_are_refused(arguments):
    with pytest.raises(InputError, match=r"^--"):
        SpyProgram.of(*arguments)


@pytest.mark.parametrize("huge", [10**15, 10**400], ids=["for HiGHS", "for a float"])
def test_an_exact_program_is_solved_beyond_the_solver_s_range(huge):
    program = ExactProgram([huge], [AtLeast({0: huge}, 3)])
    assert vertex.solve_exactly(program).primal_value == 3
