"""Lemmas 4.5 to 4.8: PAlloc ends near an equilibrium."""

from dataclasses import replace
from functools import partial

from privmatch.audit.market.promises import Premise
from privmatch.audit.paper.as_printed.palloc import (
    PrintedPAlloc,
    SharedCountPAlloc,
    StrictPAlloc,
    TidyPAlloc,
)
from privmatch.audit.paper.theorems import end_to_end, errata
from privmatch.audit.paper.theorems.conditions import (
    BIDDERS,
    COPIES,
    UTILITY,
    CheckOfAuction,
    contrast,
    few_unsatisfied,
    in_equilibrium,
    on_shipping_code,
    printed_supply_kept,
    small_regret,
    supply_kept,
)
from privmatch.audit.paper.theorems.corners import halting_corners, regret_corners, supply_corners
from privmatch.audit.paper.theorems.end_to_end import Setting
from privmatch.audit.paper.theorems.runners import (
    Runner,
    as_shipped,
    blind_lottery,
    one_round,
)
from privmatch.audit.paper.theorems.scenario import Played, Scenario, paper
from privmatch.audit.paper.theorems.search import METHOD, search
from privmatch.audit.paper.theorems.statement import (
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.paper.theorems.statements.matching_lemmas import (
    OWN_BID,
    TWO_UNSOLD,
    supply_neighbours,
)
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
    Setting(alpha=0.1, epsilon=2e5, bidders=24_000, supply=(8_000,) * 3, bundle_size=2),
    Setting(alpha=0.1, epsilon=1e5, bidders=90_000, supply=(15_000, 25_000, 50_000), bundle_size=3),
)


def _supply(
    effort: StatementEffort, condition: CheckOfAuction = supply_kept, runner: Runner = as_shipped
) -> StatementEvidence:
    mechanism = PAlloc()
    contrasts = [
        contrast(
            STALE, LATE_CROWD, (PrintedPAlloc, mechanism), supply_kept, erratum=errata.STALE_COPIES
        ),
        contrast(
            OWN_BID,
            TWO_UNSOLD,
            (TidyPAlloc, mechanism),
            supply_kept,
            printed_supply_kept,
            erratum=errata.OWN_BID,
        ),
        contrast(
            "one saved count d for each good, where each bidder needs one for each copy",
            *(TWO_UNSOLD, (SharedCountPAlloc, mechanism), supply_kept),
            refutes_statement=False,
            erratum=errata.SHARED_COUNT,
        ),
    ]
    test = on_shipping_code(mechanism, condition, runner=runner)
    cases = search(with_bundles(any_scenarios()), test, effort, corners=supply_corners())
    return StatementEvidence(cases, COPIES, contrasts)


def _regret(effort: StatementEffort, share: float = 1) -> StatementEvidence:
    mechanism = PAlloc()
    # The crowd raises the price three times after the first bidder's only turn.
    overtaken = Scenario([(1, [0.1, 0, 0, 0]), (14, [1, 0, 0, 0])], [5] * 4, paper(0.25, 1))
    indifferent = Scenario([(1, [0] * 20)], [10] * 20, Parameters(rho=0.001, rounds=20))

    def wants_nothing(played: Played) -> StatementCase:
        held = int(played.sizes.sum())
        return StatementCase(-held, {**played.shown, "copies_held": held}, COPIES)

    contrasts = [
        contrast(
            STALE, overtaken, (StrictPAlloc, mechanism), small_regret, erratum=errata.STALE_COPIES
        ),
        contrast(
            "bidding on ≥, by which a bidder who values nothing collects goods",
            *(indifferent, (PrintedPAlloc, mechanism), wants_nothing),
            refutes_statement=False,
            erratum=errata.BID_ON_TIE,
        ),
    ]
    test = on_shipping_code(mechanism, partial(small_regret, share=share))
    cases = search(with_bundles(any_scenarios()), test, effort, corners=regret_corners())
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


def _halting(
    effort: StatementEffort, share: float = 1, runner: Runner = as_shipped
) -> StatementEvidence:
    mechanism = PAlloc()

    def few_want_more(played: Played) -> StatementCase:
        assert played.active is not None
        allowed, active = played.calibration.halting_target or 0, int(played.active.sum())
        return StatementCase(
            allowed - active, {**played.shown, "allowed": allowed, "active": active}
        )

    def both(played: Played) -> StatementCase:
        cases = few_want_more(played), few_unsatisfied(played, share)
        return min(cases, key=lambda case: case.margin)

    form = "the bound ρd on bidders who report that they want more"
    contrasts = [
        contrast(
            form, LATE_CROWD, (PrintedPAlloc, mechanism), few_want_more, erratum=errata.STALE_COPIES
        )
    ]
    test = on_shipping_code(mechanism, both, halting_premises, runner)
    cases = search(with_bundles(converging_scenarios()), test, effort, corners=halting_corners())
    return StatementEvidence(cases, BIDDERS, contrasts)


def _equilibrium(effort: StatementEffort, runner: Runner = as_shipped) -> StatementEvidence:
    found = end_to_end.trials(
        PAlloc(),
        _SETTINGS,
        lambda _, calibration: (halting_premises(calibration), in_equilibrium),
        effort,
        BIDDERS,
        runner,
    )
    stale = contrast(
        STALE, LATE_CROWD, (PrintedPAlloc, PAlloc()), in_equilibrium, erratum=errata.STALE_COPIES
    )
    return replace(found, contrasts=[stale])


STATEMENTS = [
    Statement(
        "lem-4.5",
        "If every count is within E, PAlloc overflows no good, and one with a price has at most "
        "4E + 2 copies unsold.",
        METHOD,
        _supply,
        supply_neighbours(_supply),
    ),
    Statement(
        "lem-4.6",
        "When PAlloc ends, a bidder who wants no more could gain at most α for each copy that she "
        "holds by taking any other bundle.",
        METHOD,
        _regret,
        [
            FalseNeighbour("a regret of 0.99α", partial(_regret, share=0.99)),
        ],
    ),
    Statement(
        "lem-4.7",
        "If every count is within E, ρ·min(d, n) ≥ 8E, and d ≤ 2nb or s ≥ 8E + 4, PAlloc ends with "
        "at most ρ·min(d, n) bidders unsatisfied.",
        METHOD,
        _halting,
        [
            FalseNeighbour("0.9ρ for ρ", partial(_halting, share=0.9)),
            FalseNeighbour(
                "an auction that stops after one round", partial(_halting, runner=one_round)
            ),
        ],
    ),
    Statement(
        "lem-4.8",
        "Under the premises of Lemma 4.7, PAlloc finds an (α, 4E + 2, ρ) allocation equilibrium "
        "except with probability γ.",
        end_to_end.METHOD,
        _equilibrium,
        [
            FalseNeighbour(
                "an auction that stops after one round", partial(_equilibrium, runner=one_round)
            ),
            FalseNeighbour("a blind lottery", partial(_equilibrium, runner=blind_lottery)),
        ],
    ),
]
