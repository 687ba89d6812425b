"""Lemmas 4.5 to 4.8: PAlloc ends near an equilibrium."""

from dataclasses import replace

from privmatch.audit.market.promises import Premise
from privmatch.audit.paper.as_printed.palloc import (
    PrintedPAlloc,
    SharedCountPAlloc,
    StrictPAlloc,
    TidyPAlloc,
)
from privmatch.audit.paper.theorems import end_to_end
from privmatch.audit.paper.theorems.conditions import (
    BIDDERS,
    COPIES,
    UTILITY,
    contrast,
    few_unsatisfied,
    in_equilibrium,
    on_shipping_code,
    printed_supply_kept,
    small_regret,
    supply_kept,
)
from privmatch.audit.paper.theorems.end_to_end import Setting
from privmatch.audit.paper.theorems.scenario import Played, Scenario, paper
from privmatch.audit.paper.theorems.search import METHOD, search
from privmatch.audit.paper.theorems.statement import (
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.paper.theorems.statements.matching_lemmas import OWN_BID, TWO_UNSOLD
from privmatch.audit.paper.theorems.strategies import (
    any_scenarios,
    converging_scenarios,
    with_bundles,
)
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.parameters import Parameters

STALE = "the pseudocode, which never drops the copies that are outbid in the last round"
LATE_CROWD = Scenario([(50, [0.05, 0]), (150, [1, 0])], [100, 100], paper(0.1, 0.1))
"""The first bidders are outbid after their turns, and do not learn of it."""

_SETTINGS = (
    Setting(alpha=0.25, epsilon=2e4, bidders=20_000, supply=(6_000,) * 3, bundle_size=2),
    Setting(alpha=0.1, epsilon=1e5, bidders=90_000, supply=(15_000, 25_000, 50_000), bundle_size=3),
)


def _supply(effort: StatementEffort) -> StatementEvidence:
    mechanism = PAlloc()
    contrasts = [
        contrast(STALE, LATE_CROWD, (PrintedPAlloc, mechanism), supply_kept),
        contrast(OWN_BID, TWO_UNSOLD, (TidyPAlloc, mechanism), supply_kept, printed_supply_kept),
        contrast(
            "one saved count d for each good, where each bidder needs one for each copy",
            *(TWO_UNSOLD, (SharedCountPAlloc, mechanism), supply_kept),
            refutes_statement=False,
        ),
    ]
    cases = search(with_bundles(any_scenarios()), on_shipping_code(mechanism, supply_kept), effort)
    return StatementEvidence(cases, COPIES, contrasts)


def _regret(effort: StatementEffort) -> StatementEvidence:
    mechanism = PAlloc()
    # The crowd raises the price three times after the first bidder's only turn.
    overtaken = Scenario([(1, [0.1, 0, 0, 0]), (14, [1, 0, 0, 0])], [5] * 4, paper(0.25, 1))
    indifferent = Scenario([(1, [0] * 20)], [10] * 20, Parameters(rho=0.001, rounds=20))

    def wants_nothing(played: Played) -> StatementCase:
        held = int(played.sizes.sum())
        return StatementCase(-held, {**played.shown, "copies_held": held}, COPIES)

    contrasts = [
        contrast(STALE, overtaken, (StrictPAlloc, mechanism), small_regret),
        contrast(
            "bidding on ≥, by which a bidder who values nothing collects goods",
            *(indifferent, (PrintedPAlloc, mechanism), wants_nothing),
            refutes_statement=False,
        ),
    ]
    cases = search(with_bundles(any_scenarios()), on_shipping_code(mechanism, small_regret), effort)
    return StatementEvidence(cases, UTILITY, contrasts)


def halting_premises(calibration: AuctionCalibration) -> list[Premise]:
    public = calibration.public
    premises = [
        Premise("the halting target", calibration.halting_target or 0, 8 * calibration.error_bound)
    ]
    if sum(public.supply) > 2 * public.bidders * public.bundle_size:
        premises.append(
            Premise("the least supply", min(public.supply), 2 * calibration.unsold_bound)
        )
    return premises


def _halting(effort: StatementEffort) -> StatementEvidence:
    mechanism = PAlloc()

    def few_want_more(played: Played) -> StatementCase:
        assert played.active is not None
        allowed, active = played.calibration.halting_target or 0, int(played.active.sum())
        return StatementCase(
            allowed - active, {**played.shown, "allowed": allowed, "active": active}
        )

    def both(played: Played) -> StatementCase:
        return min(few_want_more(played), few_unsatisfied(played), key=lambda case: case.margin)

    form = "the bound ρd on bidders who report that they want more"
    contrasts = [contrast(form, LATE_CROWD, (PrintedPAlloc, mechanism), few_want_more)]
    test = on_shipping_code(mechanism, both, halting_premises)
    return StatementEvidence(
        search(with_bundles(converging_scenarios()), test, effort), BIDDERS, contrasts
    )


def _equilibrium(effort: StatementEffort) -> StatementEvidence:
    found = end_to_end.trials(
        PAlloc(),
        _SETTINGS,
        lambda _, calibration: (halting_premises(calibration), in_equilibrium),
        effort,
        BIDDERS,
    )
    stale = contrast(STALE, LATE_CROWD, (PrintedPAlloc, PAlloc()), in_equilibrium)
    return replace(found, contrasts=[stale])


STATEMENTS = [
    Statement(
        "lem-4.5",
        "If every count is within E, PAlloc overflows no good, and one with a price has at most "
        "4E + 2 copies unsold.",
        METHOD,
        _supply,
    ),
    Statement(
        "lem-4.6",
        "When PAlloc ends, a bidder who wants no more could gain at most α for each copy that she "
        "holds by taking any other bundle.",
        METHOD,
        _regret,
    ),
    Statement(
        "lem-4.7",
        "If every count is within E, ρ·min(d, n) ≥ 8E, and d ≤ 2nb or s ≥ 8E + 4, PAlloc ends with "
        "at most ρ·min(d, n) bidders unsatisfied.",
        METHOD,
        _halting,
    ),
    Statement(
        "lem-4.8",
        "Under the premises of Lemma 4.7, PAlloc finds an (α, 4E + 2, ρ) allocation equilibrium "
        "except with probability γ.",
        end_to_end.METHOD,
        _equilibrium,
    ),
]
