"""The least welfare loss of any jointly private mechanism, beside the two lower bounds."""

from collections.abc import Sequence
from fractions import Fraction

from privmatch.audit.findings import Chart, Finding, Series, Table, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.lp.bounds.formulas import linear_least_loss, paper_least_loss
from privmatch.lp.bounds.least_loss import Budget, least_loss
from privmatch.lp.bounds.spy_program import HALF
from privmatch.lp.bounds.tiny_markets import Values, spy_gadget, spy_options, tiny_markets

SUPPLIES = (1, 2, 3, 5, 10, 30, 100, 10**3, 10**4, 10**5, 10**6)

_VALUES: list[Values] = [(0,), (HALF,), (1,)]
_TINY = ((2, 1), (3, 1), (3, 2))
"""(bidders, supply) of one good."""


def gadget_loss(supply: int, budget: Budget) -> Fraction:
    return least_loss(spy_gadget(supply, HALF), budget)


def check_least_loss(epsilon: float, delta: float, *, quick: bool) -> Finding:
    """Fails if a mechanism beats a bound, or if the program by symmetry is not the whole one."""
    budget = Budget.of(epsilon, delta)
    losses = {supply: gadget_loss(supply, budget) for supply in SUPPLIES}
    linear, paper = (
        [bound(supply, budget.epsilon, delta) for supply in SUPPLIES]
        for bound in (linear_least_loss, paper_least_loss)
    )
    if not min(linear) > 0:
        summary = f"At δ = {delta:g} both lower bounds are 0."
        return Finding("least-loss", Verdict.NOT_APPLICABLE, summary)
    ratio = min(
        float(a) / max(b, c) for a, b, c in zip(losses.values(), linear, paper, strict=True)
    )
    whole = (1, 2) if quick else (1, 2, 3)
    symmetric = all(
        least_loss(tiny_markets(spy_options(supply, HALF), supply), budget) == losses[supply]
        for supply in whole
    )
    tiny = [
        [bidders, supply, float(least_loss(tiny_markets([_VALUES] * bidders, supply), budget))]
        for bidders, supply in (_TINY[:1] if quick else _TINY)
    ]
    summary = (
        f"On the spy gadget, the best of all ({epsilon:g}, {delta:g})-jointly private mechanisms "
        f"loses {float(losses[1]):.3g} a bidder at s = 1, and at least {ratio:.3f} times the "
        f"better lower bound up to s = {SUPPLIES[-1]:,}; the program by symmetry "
        f"{'equals' if symmetric else 'differs from'} the whole one up to s = {whole[-1]}."
    )
    least = [float(loss) for loss in losses.values()]
    columns = ["Bidders", "Supply", "Least loss a bidder"]
    return Finding(
        "least-loss",
        Verdict.PASS if symmetric and ratio >= 1 - TOLERANCE else Verdict.FAIL,
        summary,
        {"supplies": SUPPLIES, "least_loss": least, "linear_bound": linear, "paper_bound": paper},
        tables=[Table("All markets of one good with values 0, 1/2 or 1", columns, tiny)],
        charts=[_chart(epsilon, least, linear, paper)],
    )


def _chart(
    epsilon: float, least: Sequence[float], linear: Sequence[float], paper: Sequence[float]
) -> Chart:
    return Chart(
        f"The least loss of any jointly private mechanism at ε = {epsilon:g}",
        "supply s",
        "welfare lost for each bidder",
        [
            Series("best mechanism on the spy gadget (exact LP)", least, SUPPLIES, "points"),
            Series("lower bound θ/2(s + 1)", linear, SUPPLIES),
            Series("Theorem 5.4's lower bound", paper, SUPPLIES, "dashed"),
        ],
        log_x=True,
        log_y=True,
        caption="Expected loss in the worse of the gadget's two markets, for mechanisms that never "
        "overflow. Each point is proved by an exact certificate.",
    )
