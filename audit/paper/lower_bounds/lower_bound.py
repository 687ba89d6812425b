"""Theorem 5.4's primal and dual programs, solved through PuLP and confirmed in fractions."""

from collections.abc import Sequence
from fractions import Fraction

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.lp.bounds.certificate import Infeasible, Point
from privmatch.lp.bounds.spy_program import PAPER_VALUE, SpyProgram
from privmatch.lp.bounds.vertex import optimal, solve_exactly

SUPPLIES = (1, 2, 3, 10, 100, 10**3, 10**4, 10**5, 10**6)

_SPY_VALUES = [Fraction(sixteenths, 16) for sixteenths in range(1, 16)]


def check_lower_bound(programs: Sequence[SpyProgram] = ()) -> Finding:
    """Each program and its dual are solved apart. With the paper's constants both are 159/256."""
    programs = programs or [SpyProgram.of(supply) for supply in SUPPLIES]
    rows, values, agree = [], [], True
    for program in programs:
        primal = solve_exactly(program.primal())
        if isinstance(primal, Infeasible):
            summary = f"LP_s has no feasible point at {program}, so it bounds nothing."
            nothing = {"primal": None, "dual": None, "proof": _text(primal.weights)}
            return Finding("lower-bound", Verdict.NOT_APPLICABLE, summary, nothing)
        dual = optimal(program.primal().dual())
        values.append((primal.primal_value, -dual.primal_value))
        claimed = PAPER_VALUE if program == SpyProgram.of(program.supply) else primal.primal_value
        agree &= values[-1] == (claimed, claimed)
        rows.append([str(program), *map(str, values[-1]), _text(primal.primal), _text(dual.primal)])
    low, high = min(values)
    supplies = [program.supply for program in programs]
    where = f"for {len(supplies)} supplies from {min(supplies):,} to {max(supplies):,}"
    summary = (
        f"LP_s is {low} and DUAL_s is {high}, in exact fractions, "
        f"{f'at {programs[0]}' if len(programs) == 1 else where}"
        + ("." if agree else f"; the paper has {PAPER_VALUE} for both.")
    )
    columns = ["Program", "LP_s", "DUAL_s", "(a₁, a₂, d₁, d₂, t)", "(ρ₁, …, ρ₅)"]
    return Finding(
        "lower-bound",
        Verdict.PASS if agree else Verdict.FAIL,
        summary,
        {"primal": str(low), "dual": str(high), "supplies": supplies},
        tables=[Table("Exact certificates", columns, rows)],
    )


def check_spy_value(supplies: Sequence[int]) -> Finding:
    """Which η forces the most loss on a mechanism that holds the spies to the paper's 159/256?"""

    def forced(supply: int, spy_value: Fraction | None) -> Fraction:
        return SpyProgram.of(supply, spy_value).least_loss_for(PAPER_VALUE)

    rows, scaled = [], set()
    for supply in supplies:
        loss, best = max((forced(supply, value), value) for value in _SPY_VALUES)
        rows.append([f"{supply:,}", str(forced(supply, None)), str(best), str(loss)])
        scaled.add((loss * (supply + 1), best))
    factor, best = min(scaled)
    linear = len(scaled) == 1 and factor > 0
    summary = (
        f"The best spy value is η = {best}, which forces a loss of ({factor})/(s + 1) for s from "
        f"{min(supplies):,} to {max(supplies):,}, "
        + ("so s = Ω(1/α), where the paper has Ω(1/√α)." if linear else "but not for each.")
    )
    columns = ["Supply s", "Loss forced at the paper's η = 1/4s", "Best η", "Loss forced"]
    return Finding(
        "spy-value",
        Verdict.PASS if linear else Verdict.FAIL,
        summary,
        {"spy_value": str(best), "loss_times_supply_plus_one": str(factor)},
        tables=[Table("The spy value η, over multiples of 1/16", columns, rows)],
    )


def _text(point: Point) -> str:
    return f"({', '.join(map(str, point))})"
