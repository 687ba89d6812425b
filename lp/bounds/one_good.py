"""The least loss of any jointly private mechanism for one good that each bidder wants or does not.

Averaging a mechanism over all orders of the bidders, and taking the good back from those who do not
want it, keeps it private and feasible and loses no more. What is left to choose is x(m, l): the
chance that l are served when m want the good. So the program grows with n², and not with 4ⁿ.
"""

from fractions import Fraction
from itertools import count

from privmatch.lp.bounds.certificate import AtLeast, ExactProgram, Number
from privmatch.lp.bounds.least_loss import Budget, PossibleOutput, input_rows
from privmatch.lp.bounds.vertex import optimal


def least_unserved(bidders: int, supply: int, budget: Budget) -> Fraction:
    """The expected OPT − welfare on the worst market, for the best ε-jointly private mechanism."""
    if budget.delta:
        raise ValueError("this program is for δ = 0")
    variables, most = count(), bidders if budget.gamma else supply
    worst = next(variables)
    x = [
        {served: next(variables) for served in range(min(m, most) + 1)} for m in range(bidders + 1)
    ]
    rows = []
    for m, chances in enumerate(x):
        outputs = {
            j: PossibleOutput(max(min(m, supply) - served, 0), (), overflows=served > supply)
            for served, j in chances.items()
        }
        rows += input_rows(outputs, worst, budget.gamma)
    for m in range(bidders):
        for served, without in x[m].items():
            # The chance that as many of the m others are served, when she wants the good too.
            with_her: dict[int, Number] = {x[m + 1][served]: Fraction(m + 1 - served, m + 1)}
            if served < most:
                with_her[x[m + 1][served + 1]] = Fraction(served + 1, m + 1)
            rows += [
                AtLeast({without: budget.ratio} | {j: -w for j, w in with_her.items()}, 0),
                AtLeast({without: -1} | {j: budget.ratio * w for j, w in with_her.items()}, 0),
            ]
    return optimal(
        ExactProgram([int(j == worst) for j in range(next(variables))], rows)
    ).primal_value
