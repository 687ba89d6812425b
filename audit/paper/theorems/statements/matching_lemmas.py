"""Lemmas 3.7 to 3.10: PMatch ends near an equilibrium."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.promises import Premise
from privmatch.audit.paper.as_printed.auction import printed_unsold_bound
from privmatch.audit.paper.as_printed.pmatch import (
    MonotonePMatch,
    PrintedPMatch,
    RebiddingPMatch,
    explicit_unsold_bound,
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
    with_reserve,
)
from privmatch.audit.paper.theorems.scenario import FOREVER, Scenario, paper
from privmatch.audit.paper.theorems.search import METHOD, search
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.paper.theorems.strategies import any_scenarios, converging_scenarios
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.markets.market import PublicFacts

SHUT_OUT = "the pseudocode, which sets an outbid bidder to ⊥ so that she never bids again"
ALL_PREFER_ONE = Scenario([(2000, [1, 0.9])], [1000, 1000], paper(1 / 30, 1 / 30))
"""Half of them have to be outbid, and to move on to the second good."""
TWO_UNSOLD = Scenario([(8, [1])], [5], paper(0.25, 1))
"""Her own bid counts toward outbidding her, so s − m − 1 bidders keep the good."""

OWN_BID = "β = 4E + 1, which forgets that a bidder's own bid counts toward outbidding her"
_SETTINGS = (
    Setting(alpha=0.25, epsilon=2e4, bidders=20_000, supply=(5_000, 5_500)),
    Setting(alpha=0.1, epsilon=1e5, bidders=120_000, supply=(12_000, 20_000, 40_000)),
)


def _regret(effort: StatementEffort, share: float = 1) -> StatementEvidence:
    # One count is 2 too high for a step: that raises the price again, but outbids nobody.
    blip = Scenario(
        [(11, [0, 1]), (1, [1, 1]), (10, [0, 1]), (1, [0, 0])],
        [17, 17],
        paper(0.25, 1),
        error_bound=2,
        bid_errors=[[], [(21, 0), (1, 2), (FOREVER, 0)]],
    )
    # A count leaps three price levels, and the price is still catching up when she bids.
    leap = Scenario(
        [(12, [1, 0.5]), (12, [0, 0])],
        [9, 9],
        paper(0.1, 1),
        error_bound=3,
        bid_errors=[[(6, -3), (FOREVER, 3)], []],
    )
    falls = "the bound α, since the printed count can fall"
    lags = "the bound α, since a printed price rises only one level a step"
    contrasts = [
        contrast(
            falls, blip, (PrintedPMatch, PMatch()), small_regret, erratum=errata.FALLING_COUNT
        ),
        contrast(
            lags, leap, (MonotonePMatch, PMatch()), small_regret, erratum=errata.LAGGING_PRICE
        ),
    ]
    test = on_shipping_code(PMatch(), partial(small_regret, share=share))
    cases = search(any_scenarios(), test, effort, corners=regret_corners())
    return StatementEvidence(cases, UTILITY, contrasts)


def _supply(
    effort: StatementEffort, condition: CheckOfAuction = supply_kept, runner: Runner = as_shipped
) -> StatementEvidence:
    auctions = (PrintedPMatch, PMatch())
    # Early bids are undercounted by E, and the last is overcounted by E.
    swing = Scenario([(50, [1])], [40], paper(0.25, 1), 3, [[(49, -3), (FOREVER, 3)]])
    unequal = Scenario([(30, [0, 1])], [5, 20], paper(0.25, 1))
    contrasts = [
        contrast(
            OWN_BID, TWO_UNSOLD, auctions, supply_kept, printed_supply_kept, erratum=errata.OWN_BID
        ),
        contrast(
            OWN_BID, swing, auctions, supply_kept, printed_supply_kept, erratum=errata.OWN_BID
        ),
        contrast(
            "the remark that the least supply can stand in for unequal ones",
            *(unequal, auctions, supply_kept),
            refutes_statement=False,
            erratum=errata.UNEQUAL_SUPPLIES,
        ),
        _explicit_beta(),
    ]
    test = on_shipping_code(PMatch(), condition, runner=runner)
    cases = search(any_scenarios(), test, effort, corners=supply_corners())
    return StatementEvidence(cases, COPIES, contrasts)


def supply_neighbours(check: Callable[..., StatementEvidence]) -> list[FalseNeighbour]:
    """Lemmas 3.8 and 4.5 say the same of two auctions. A reserve of 2E − 1 would still do."""
    return [
        FalseNeighbour("a reserve of 1", partial(check, runner=with_reserve(lambda _: 1))),
        FalseNeighbour(
            "a reserve of 2E − 2",
            partial(check, runner=with_reserve(lambda error: max(2 * error - 2, 0))),
        ),
        FalseNeighbour("β = 4E + 1", partial(check, condition=printed_supply_kept)),
    ]


def _explicit_beta() -> Contrast:
    public, parameters = PublicFacts(1000, ("1", "2"), (500, 500)), paper(0.1, 0.1)
    beta = printed_unsold_bound(PrintedPMatch.error_bound(public, parameters))

    def covers(explicit: float) -> StatementCase:
        return StatementCase(
            explicit / beta - 1 + TOLERANCE, {"explicit": explicit, "beta": beta}, "share of β"
        )

    return Contrast(
        "the proof's explicit β, which needs 128√2 and 8n to equal 4E + 1",
        covers(explicit_unsold_bound(public, parameters)),
        covers(explicit_unsold_bound(public, parameters, factor=128, steps=8)),
        refutes_statement=False,
        erratum=errata.EXPLICIT_BETA,
    )


def _halting_premises(calibration: AuctionCalibration) -> list[Premise]:
    error, public = calibration.error_bound, calibration.public
    least = max(8 * error + 1, calibration.unsold_bound + 1)
    return [
        Premise("the least supply", min(public.supply), least),
        Premise("ρn", calibration.parameters.rho * public.bidders, 8 * error),
    ]


def _halting(
    effort: StatementEffort, share: float = 1, runner: Runner = as_shipped
) -> StatementEvidence:
    mechanism = PMatch()
    # With s = 2 and E = 0 each bid outbids itself, so bidders wander over the goods for ever.
    wandering = Scenario([(3, [1] * 120)], [2] * 120, paper(0.5, 0.5))
    uneven = Scenario([(4, [1])], [3], paper(0.3, 0.1))
    needed = PrintedPMatch.rounds(uneven.parameters)

    def enough(rounds: int) -> StatementCase:
        return StatementCase(rounds - needed, {"rounds": rounds, "needed": needed}, "rounds")

    contrasts = [
        contrast(
            SHUT_OUT,
            ALL_PREFER_ONE,
            (PrintedPMatch, mechanism),
            few_unsatisfied,
            erratum=errata.SHUT_OUT,
        ),
        Contrast(
            "the premise s ≥ 8E + 1, which at E = 0 lets a good with a price have no holder",
            few_unsatisfied(wandering.play_printed(RebiddingPMatch)),
            repaired=None,
            erratum=errata.LEAST_SUPPLY,
        ),
        Contrast(
            "T = 8/(αρ), which has to be rounded up",
            enough(PrintedPMatch.calibrate(uneven.market.public, uneven.parameters, 0).rounds),
            enough(uneven.calibration(mechanism).rounds),
            refutes_statement=False,
            erratum=errata.WHOLE_ROUNDS,
        ),
    ]
    condition = partial(few_unsatisfied, share=share)
    test = on_shipping_code(mechanism, condition, _halting_premises, runner)
    cases = search(converging_scenarios(), test, effort, corners=halting_corners())
    return StatementEvidence(cases, BIDDERS, contrasts)


def _equilibrium(effort: StatementEffort, runner: Runner = as_shipped) -> StatementEvidence:
    auctions = (PrintedPMatch, PMatch())
    crowded = Scenario([(40, [1])], [6], paper(0.3, 1))
    contrasts = [
        contrast(SHUT_OUT, ALL_PREFER_ONE, auctions, in_equilibrium, erratum=errata.SHUT_OUT),
        contrast(
            OWN_BID, TWO_UNSOLD, auctions, supply_kept, printed_supply_kept, erratum=errata.OWN_BID
        ),
        contrast(
            "prices within [0, 1]",
            crowded,
            auctions,
            in_equilibrium,
            erratum=errata.PRICE_ABOVE_ONE,
        ),
    ]
    found = end_to_end.trials(
        PMatch(),
        _SETTINGS,
        lambda _, calibration: (_halting_premises(calibration), in_equilibrium),
        effort,
        BIDDERS,
        runner,
    )
    return replace(found, contrasts=contrasts)


STATEMENTS = [
    Statement(
        "lem-3.7",
        "When PMatch ends, nobody who has stopped bidding could gain more than α by another good.",
        METHOD,
        _regret,
        [
            FalseNeighbour("a regret of 0.99α", partial(_regret, share=0.99)),
        ],
    ),
    Statement(
        "lem-3.8",
        "If every count is within E, no good overflows, and one with a price has at most 4E + 2 "
        "copies unsold.",
        METHOD,
        _supply,
        supply_neighbours(_supply),
    ),
    Statement(
        "lem-3.9",
        "If every count is within E, s ≥ max(8E + 1, 3) and n ≥ 8E/ρ, PMatch ends with at most ρn "
        "bidders unsatisfied.",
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
        "lem-3.10",
        "If s ≥ 8E + 1 and n ≥ 8E/ρ, PMatch finds an (α, 4E + 2, ρ) equilibrium except with "
        "probability γ.",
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
