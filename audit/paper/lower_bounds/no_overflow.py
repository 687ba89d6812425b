"""How far `raffle` is from the best jointly private mechanism that never overflows."""

from fractions import Fraction

from privmatch.audit.builtin.raffle.expected_loss import worst_loss, worst_loss_on_one_good
from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.lp.bounds.least_loss import Budget, least_loss
from privmatch.lp.bounds.one_good import least_unserved
from privmatch.lp.bounds.spy_program import HALF
from privmatch.lp.bounds.tiny_markets import Values, tiny_markets
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.raffle import Raffle

CHECK = "no-overflow"
_TINY: dict[str, list[Values]] = {
    "one good worth 0, 1/2 or 1": [(0,), (HALF,), (1,)],
    "two goods, one favourite each": [(1, 0), (0, 1), (1, HALF)],
}
_ONE_GOOD = ((2, 1), (3, 2), (6, 3), (10, 5), (20, 10))
"""Bidders and supply."""
_COLUMNS = ("Markets", "Bidders", "Supply", "Best, overflowing at γ", "Best, never", "raffle")


def check_no_overflow(
    parameters: Parameters, *, quick: bool, raffle: AnyMechanism | None = None
) -> Finding:
    """Fails if `raffle` beats the program, which no private and feasible mechanism can do.

    It also fails if the program by symmetry is not the whole one.
    """
    raffle, epsilon = raffle or Raffle(), parameters.epsilon
    budgets = Budget.of(epsilon, gamma=parameters.gamma), Budget.of(epsilon)
    rows: list[tuple[str, int, int, float, float, float]] = []
    for name, types in _TINY.items():
        family = tiny_markets([types] * 2, 1)
        allowed, never = (float(2 * least_loss(family, budget)) for budget in budgets)
        values = [list(map(float, each)) for each in types]
        rows.append((name, 2, 1, allowed, never, worst_loss(raffle, values, 2, 1, parameters)))
    for bidders, supply in _ONE_GOOD[: 3 if quick else None]:
        allowed, never = (float(least_unserved(bidders, supply, budget)) for budget in budgets)
        calibration = raffle.calibrate(PublicFacts(bidders, ("1",), (supply,)), parameters)
        ours = worst_loss_on_one_good(calibration)
        rows.append(("one good worth 0 or 1", bidders, supply, allowed, never, ours))

    whole = Fraction(3) * least_loss(tiny_markets([[(0,), (1,)]] * 3, 2), budgets[1])
    faults = ["the program by symmetry differs from the whole one"] * (
        whole != least_unserved(3, 2, budgets[1])
    )
    faults += [
        f"raffle loses {ours:.3g} where no private mechanism that never overflows can lose under "
        f"{never:.3g} ({name}, {bidders} bidders)"
        for name, bidders, _, _, never, ours in rows
        if ours < never - TOLERANCE
    ]
    *_, bidders, supply, _, never, ours = rows[-1]
    summary = (
        f"With {bidders} bidders and {supply} copies of one good, the best {epsilon:g}-jointly "
        f"private mechanism that never overflows loses {never:.3g} on its worst market, and "
        f"raffle loses {ours:.3g} on its own."
    )
    keys = ("markets", "bidders", "supply", "least_loss_at_gamma", "least_loss", "raffle_loss")
    measured = {"epsilon": epsilon, "gamma": parameters.gamma}
    return Finding(
        CHECK,
        Verdict.FAIL if faults else Verdict.PASS,
        f"{faults[0][0].upper()}{faults[0][1:]}." if faults else summary,
        measured | {"families": [dict(zip(keys, row, strict=True)) for row in rows]},
        tables=[Table("Expected OPT − welfare on the worst market of a family", _COLUMNS, rows)],
    )
