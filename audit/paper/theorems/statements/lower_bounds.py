"""Theorems 5.1 to 5.4. A claim about all mechanisms is tested on the best one, found by an LP."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from privmatch.audit.market.attained import TOLERANCE, attained, regrets
from privmatch.audit.paper.lower_bounds.gadget import census
from privmatch.audit.paper.lower_bounds.least_loss import gadget_loss
from privmatch.audit.paper.lower_bounds.lower_bound import SUPPLIES
from privmatch.audit.paper.lower_bounds.reductions import guess_dear_good, price_market
from privmatch.audit.paper.theorems import errata
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.lp.bounds.formulas import theta
from privmatch.lp.bounds.least_loss import Budget, least_loss
from privmatch.lp.bounds.spy_program import PAPER_SPREAD, PAPER_VALUE, SpyProgram
from privmatch.lp.bounds.tiny_markets import allocations, databases, tiny_markets
from privmatch.lp.bounds.vertex import optimal
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.markets.market import NO_GOOD

_BITS, _LOSS = "share of the bits", "share of the bidders"
_BUDGETS = [Budget.of(*each) for each in ((1, 0), (0.09, 0.09), (0.01, 0), (3, 0.01))]
_BELOW_HALF = 0.49


def _budgets(effort: StatementEffort) -> list[Budget]:
    return _BUDGETS[:2] if effort.quick else _BUDGETS


def _against_theta(
    found: Fraction, budget: Budget, beta: float = 0, above: float = 0, **shown: float
) -> StatementCase:
    bound = theta(budget.epsilon, float(budget.delta), beta) + above
    shown |= {"epsilon": budget.epsilon, "delta": float(budget.delta), "theta": bound}
    return StatementCase(float(found) - bound + TOLERANCE, {**shown, "least": float(found)})


def _reconstruction(effort: StatementEffort, above: float = 0) -> StatementEvidence:
    cases = []
    for budget, bits in product(_budgets(effort), (1, 2) if effort.quick else (1, 2, 3)):
        for allowed in range(bits):
            beta = least_loss(databases(bits, allowed.__lt__), budget)
            case = _against_theta(Fraction(allowed, bits), budget, float(beta), above, bits=bits)
            if case.shown["theta"] > -TOLERANCE:
                cases.append(case)
        expected = least_loss(databases(bits, Fraction), budget) / bits
        cases.append(_against_theta(expected, budget, above=above, bits=bits))
    every, budget = databases(2, Fraction), _BUDGETS[0]
    fixed = Contrast(
        "the proof's fixed database, which a mechanism can simply know",
        _against_theta(least_loss(every[:1], budget) / 2, budget),
        _against_theta(least_loss(every, budget) / 2, budget),
        refutes_statement=False,
        erratum=errata.FIXED_DATABASE,
    )
    return StatementEvidence(cases, _BITS, [fixed])


def _prices(effort: StatementEffort, must_sell: bool = True) -> StatementEvidence:
    market = price_market(np.array([1, 0]))
    nobody = attained(market, np.ones(4), np.full((4, 1), NO_GOOD), alpha=0)
    shown = {"prices": [1] * 4, "allocation": "none", "beta": nobody.beta, "epsilon": 0}
    closed = Contrast(
        'the bound for "some β", which pricing everything at 1 and assigning nobody beats',
        StatementCase(nobody.unsatisfied / market.bidders - theta(0) / 2, shown, _LOSS),
        repaired=None,
        erratum=errata.SOME_BETA,
    )
    every = [(1, 0)] if effort.quick else list(product((0, 1), repeat=2))
    decoded = {bits: list(_decoded(bits, guess_dear_good, must_sell)) for bits in every}
    cases = [case for each in decoded.values() for case in each]
    pairs = zip(_decoded((1, 0), _printed_guess, must_sell), decoded[1, 0], strict=True)
    printed, repaired = min(pairs, key=lambda pair: pair[0].margin)
    form = "the proof's guess, by which one unsatisfied bidder can spoil two bits"
    guess = Contrast(form, printed, repaired, refutes_statement=False, erratum=errata.PRICE_GUESS)
    return StatementEvidence(cases, "bits", [closed, guess])


def _printed_guess(prices: Floats) -> Floats:
    return np.asarray(prices[1::2] > 1 / 2, dtype=float)


def _decoded(
    bits: tuple[int, ...], guess: Callable[[Floats], Floats], must_sell: bool
) -> Iterator[StatementCase]:
    """In an equilibrium with β < 1, no more bits are missed than bidders are unsatisfied."""
    market = price_market(np.array(bits))
    bidders = [tuple(row) for row in market.rows[market.row_of].astype(int).tolist()]
    feasible = [held for held, _, overflows in allocations(bidders, 1) if not overflows]
    for prices in map(np.array, product((0, 0.5, 1), repeat=len(market.goods))):
        missed = float(np.abs(guess(prices) - bits).sum())
        priced = set(np.flatnonzero(prices).tolist())
        unsatisfied, held = min(
            (int((regrets(market, prices, np.array(held)[:, None]) > _BELOW_HALF).sum()), held)
            for held in feasible
            if priced <= set(held) or not must_sell
        )
        shown = {"bits": bits, "prices": prices.tolist(), "allocation": held, "missed": missed}
        yield StatementCase(unsatisfied - missed, {**shown, "unsatisfied": unsatisfied})


def _allocation(
    effort: StatementEffort, above: float = 0, joint: bool = False
) -> StatementEvidence:
    def least(bidders: int, budget: Budget, joint: bool) -> Fraction:
        return least_loss(tiny_markets([[(1, 0), (0, 1)]] * bidders, bidders, joint=joint), budget)

    cases = [
        _against_theta(least(bidders, budget, joint), budget, above=above, bidders=bidders)
        for budget, bidders in product(_budgets(effort), (1, 2) if effort.quick else (1, 2, 3))
    ]
    jointly = float(least(2, _BUDGETS[0], joint=True))
    return StatementEvidence(cases, _LOSS, measured={"least_loss_under_joint_privacy": jointly})


def _supply(
    effort: StatementEffort, times: int = 1, most_epsilon: float = 0.1
) -> StatementEvidence:
    cases, inside = [], [budget for budget in _BUDGETS if budget.epsilon < most_epsilon]
    for supply in SUPPLIES[::4] if effort.quick else SUPPLIES:
        program = SpyProgram.of(supply)
        value = optimal(program.primal()).primal_value
        cases.append(
            StatementCase(-float(abs(value - PAPER_VALUE)), {"program": str(program)}, _BITS)
        )
        for budget in inside:
            least = gadget_loss(supply, budget)
            shown = {"supply": supply, "epsilon": budget.epsilon, "least_loss": float(least)}
            cases.append(StatementCase(float(least / (times * program.loss) - 1), shown))
    for supply in range(1, 4 if effort.quick else 7):
        tried, _, missed = census(SpyProgram.of(supply))
        cases.append(
            StatementCase(-missed, {"supply": supply, "allocations": tried}, "allocations")
        )
    return StatementEvidence(
        cases, "share of the bound", measured={"gadgets_needed": _gadgets_needed()}
    )


def _gadgets_needed() -> int:
    """The proof's "large k": the least at which its constants contradict Theorem 5.1."""
    slack = PAPER_SPREAD / 2  # λ′

    def contradicts(gadgets: int) -> bool:
        failure = 0.01 + sum(2 * math.exp(-2 * gap**2 * gadgets) for gap in (PAPER_SPREAD, slack))
        return failure < 1 and 1 - (PAPER_VALUE - slack) < theta(0.1, 0.1, failure)

    return bisect_left(range(10**7), True, key=contradicts)


_BEST = "An exact linear program finds the best of all (ε, δ)-private mechanisms"

STATEMENTS = [
    Statement(
        "thm-5.1",
        "An (ε, δ)-private copy of any database that, except with probability β, gets at most a "
        "share α of the bits wrong has α ≥ θ(ε, δ, β).",
        f"{_BEST} on up to three bits.",
        _reconstruction,
        [
            FalseNeighbour("θ + 0.001", partial(_reconstruction, above=0.001)),
        ],
    ),
    Statement(
        "thm-5.2",
        "At unit supply, private prices of an (α, β, ρ) equilibrium with α < 1/2, β < 1 and the "
        "outside option have ρ ≥ θ(2ε, δ(1 + e^ε), γ)/2.",
        "For two gadgets, all prices on a grid and all allocations are tried: the prices must give "
        "away all bits but one for each unsatisfied bidder. Theorem 5.1 then gives the bound.",
        _prices,
        [
            FalseNeighbour("no premise that β < 1", partial(_prices, must_sell=False)),
        ],
    ),
    Statement(
        "thm-5.3",
        "Under standard privacy a matching loses a share θ(ε, δ, γ) of the bidders' welfare, even "
        "with unlimited supply.",
        f"{_BEST} for up to three bidders, and its expected loss is compared with θ(ε, δ, 0).",
        _allocation,
        [
            FalseNeighbour("θ + 0.001", partial(_allocation, above=0.001)),
            FalseNeighbour(
                "joint privacy in place of standard privacy", partial(_allocation, joint=True)
            ),
        ],
    ),
    Statement(
        "thm-5.4",
        "A jointly private matching with ε, δ < 0.1 that loses at most αn needs s = Ω(1/√α): α is "
        "at least 1/16s(s + 1).",
        f"{_BEST} on the spy gadget. LP_s is solved in fractions, and the gadget's allocations are "
        "enumerated.",
        _supply,
        [
            FalseNeighbour("four times the loss", partial(_supply, times=4)),
            FalseNeighbour("no premise that ε < 0.1", partial(_supply, most_epsilon=math.inf)),
        ],
    ),
]
