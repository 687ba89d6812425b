"""Theorem 4.2 and Remark 4.3: PAlloc's welfare."""

from dataclasses import replace
from functools import partial

from privmatch.audit.market.promises import Premise
from privmatch.audit.paper.as_printed.palloc import PrintedPAlloc, TidyPAlloc
from privmatch.audit.paper.theorems import end_to_end, errata
from privmatch.audit.paper.theorems.conditions import (
    WELFARE,
    contrast,
    on_shipping_code,
    welfare_reached,
)
from privmatch.audit.paper.theorems.end_to_end import Setting, missing_premise, welfare_contrast
from privmatch.audit.paper.theorems.runners import (
    Runner,
    as_shipped,
    blind_lottery,
    halting_on_supply,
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
from privmatch.audit.paper.theorems.statements.bundle_lemmas import (
    LATE_CROWD,
    STALE,
    halting_premises,
)
from privmatch.audit.paper.theorems.strategies import oversupplied_scenarios
from privmatch.lp.any_market import optimum
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.palloc import PAlloc

_PAIRS = Setting(
    alpha=0.05, epsilon=2e6, bidders=50_000, supply=(27_000,) * 4, bundle_size=2, tempted=0.3
)
_SETTINGS = (
    _PAIRS,
    Setting(alpha=0.1, epsilon=1e5, bidders=81_000, supply=(27_000,) * 3),
    replace(_PAIRS, alpha=0.04, epsilon=5e6, bidders=75_000, supply=(41_000,) * 6, bundle_size=3),
)


def _market_size(effort: StatementEffort, runner: Runner = as_shipped) -> StatementEvidence:
    # At α = 0.3 and E = 3 the printed premises ask only for d ≥ n and s ≥ 130.
    barely = Scenario([(130, [1])], [130], paper(0.1, 0.1), error_bound=3)
    contrasts = [
        welfare_contrast(
            f"{STALE}, and so overflows",
            LATE_CROWD,
            (PrintedPAlloc, PAlloc()),
            erratum=errata.STALE_COPIES,
        ),
        missing_premise("d ≥ 24E/α", barely, PrintedPAlloc),
    ]
    found = end_to_end.welfare_trials(PAlloc(), _SETTINGS, effort, runner)
    return replace(found, contrasts=contrasts)


def _bundle_size(effort: StatementEffort, runner: Runner = as_shipped) -> StatementEvidence:
    mechanism = PAlloc()

    def premises(calibration: AuctionCalibration) -> list[Premise]:
        least = calibration.unsold_bound * (1 + 1 / calibration.parameters.alpha)
        supply = Premise("the least supply", min(calibration.public.supply), least)
        return [supply, *halting_premises(calibration)]

    def near_optimum(played: Played) -> StatementCase:
        public = played.market.public
        loss = 3 * played.calibration.parameters.alpha * public.bidders * public.bundle_size
        return welfare_reached(played, optimum(played.market).value - loss)

    def test(scenario: Scenario) -> StatementCase | None:
        case = on_shipping_code(mechanism, near_optimum, premises, runner)(scenario)
        return None if case and case.holds and case.shown["floor"] <= 0 else case

    idle_goods = Scenario([(200, [1, 0.9, *[0] * 12])], [140] * 14, paper(1 / 30, 1 / 30))
    contrasts = [
        contrast(
            f"{STALE}, and so overflows",
            LATE_CROWD,
            (PrintedPAlloc, mechanism),
            near_optimum,
            erratum=errata.STALE_COPIES,
        ),
        contrast(
            "OPT − αnb even with that repaired, since a halting target of ρd stops it early",
            *(idle_goods, (TidyPAlloc, mechanism), near_optimum),
            erratum=errata.EARLY_HALT,
        ),
    ]
    cases = search(oversupplied_scenarios(), test, effort, cost=4, corners=[idle_goods])
    return StatementEvidence(cases, WELFARE, contrasts)


STATEMENTS = [
    Statement(
        "thm-4.2",
        "If d ≥ n ≥ 24E/α and s ≥ (12E + 6)/α, PAlloc(α/3, α/3) is feasible and has welfare at "
        "least OPT − αd, except with probability γ.",
        end_to_end.METHOD,
        _market_size,
        [
            FalseNeighbour("a blind lottery", partial(_market_size, runner=blind_lottery)),
            FalseNeighbour(
                "an auction that stops after one round", partial(_market_size, runner=one_round)
            ),
        ],
    ),
    Statement(
        "rem-4.3",
        "If bundles hold at most b goods, every count is within E, n ≥ 24E/α and "
        "s ≥ (4E + 2)(1 + 3/α), PAlloc(α/3, α/3) halting on ρn has welfare at least OPT − αnb.",
        METHOD,
        _bundle_size,
        [
            FalseNeighbour(
                "halting on ρd, as printed", partial(_bundle_size, runner=halting_on_supply)
            ),
            FalseNeighbour("a blind lottery", partial(_bundle_size, runner=blind_lottery)),
        ],
    ),
]
