"""Theorems 3.5 and 3.11: PMatch's additive guarantee, and CountBids' multiplicative one."""

from dataclasses import replace
from functools import partial

import numpy as np

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.paper.as_printed.pmatch import PrintedCountBids, PrintedPMatch
from privmatch.audit.paper.theorems import end_to_end, errata, sensitivity, transcripts
from privmatch.audit.paper.theorems.conditions import BIDDERS
from privmatch.audit.paper.theorems.end_to_end import Setting, missing_premise, welfare_contrast
from privmatch.audit.paper.theorems.faulty import auction_with
from privmatch.audit.paper.theorems.runners import (
    Runner,
    as_shipped,
    blind_lottery,
)
from privmatch.audit.paper.theorems.scenario import FOREVER, Scenario, paper
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.paper.theorems.statements.matching_lemmas import ALL_PREFER_ONE, SHUT_OUT
from privmatch.audit.paper.theorems.transcripts import EPSILON
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.scripted_noise import noise_for_errors
from privmatch.lp.any_market import optimum
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.multiplicative import PMatchMultiplicative
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.auction.rounds import HALTING
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.parameters import Parameters

_ADDITIVE = (
    Setting(alpha=0.1, epsilon=1.8e5, bidders=124_000, supply=(40_000,) * 3),
    Setting(alpha=0.1, epsilon=1e5, bidders=240_000, supply=(75_000, 75_000, 90_000)),
    Setting(alpha=0.05, epsilon=8e5, bidders=180_000, supply=(85_000, 85_000), tempted=0.4),
)
_UNWEIGHTED = Setting(
    alpha=0.2,
    epsilon=2.2e5,
    bidders=200_000,
    supply=(50_000, 50_000),
    unweighted=True,
    idle=0.5,
    tempted=0.3,
)
"""Half the bidders want nothing, and it is then that a multiplicative bound says more."""
_MULTIPLICATIVE = (
    _UNWEIGHTED,
    replace(_UNWEIGHTED, optimum_is_public=True),
    replace(_UNWEIGHTED, alpha=0.1, epsilon=9e5, supply=(100_000, 100_000), idle=0, tempted=0.4),
)


def _additive(effort: StatementEffort, runner: Runner = as_shipped) -> StatementEvidence:
    # At α = 0.3 and E = 3 the printed premises ask only for n > s ≥ 174.
    barely = Scenario([(175, [1])], [174], paper(0.1, 0.1), error_bound=3)
    contrasts = [
        welfare_contrast(
            SHUT_OUT, ALL_PREFER_ONE, (PrintedPMatch, PMatch()), erratum=errata.SHUT_OUT
        ),
        missing_premise("n ≥ 24E/α", barely, PrintedPMatch),
    ]
    found = end_to_end.welfare_trials(PMatch(), _ADDITIVE, effort, runner)
    return replace(found, contrasts=contrasts)


def _multiplicative(
    effort: StatementEffort, runner: Runner = as_shipped, fault: str | None = None
) -> StatementEvidence:
    mechanism = MECHANISMS[PMatchMultiplicative.name]
    assert isinstance(mechanism, Auction)
    found = end_to_end.welfare_trials(mechanism, _MULTIPLICATIVE, effort, runner)
    tested = auction_with(fault, mechanism)
    private = [
        replace(case, unit=EPSILON) for case in sensitivity.sensitivity_cases(tested, effort)
    ]
    private += transcripts.replayed_probes(tested, effort)
    # Privacy alone is no test of this theorem, but a leak fails it even where no trial ran.
    cases = [*found.cases, *(case for case in private if found.cases or not case.holds)]
    return replace(found, cases=cases, contrasts=[_true_optimum(mechanism), _rejections(mechanism)])


def _true_optimum(mechanism: Auction) -> Contrast:
    """OPT is 3 or 2, and the halting counter's first rise falls between the two thresholds."""
    parameters, coins = paper(1, 1), Coins(np.arange(3, dtype=np.int32), 0)
    supply = transcripts.printed_supply(PrintedCountBids, 3, 1, parameters, capacity=10)
    transcript = ReplayCase.of("3 bidders, α = λ = 1", [[1]] * 3, [0], [supply], coins, parameters)
    printed = transcripts.printed_calibration(
        PrintedCountBids, transcript.market.public, parameters
    )
    errors = np.array([[0], [0], [-2 * printed.error_bound - 2]])
    transcript = replace(transcript, noise={HALTING: noise_for_errors(errors)})
    replay = transcripts.replay_printed(
        PrintedCountBids,
        transcript,
        lambda market: replace(parameters, public_optimum=optimum(market).value),
    )
    return Contrast(
        "privacy of the billboard unless OPT is public, since the halting round betrays OPT",
        transcripts.printed_margin(transcript, replay),
        transcripts.replayed(mechanism, transcript),
        refutes_statement=False,
        erratum=errata.KNOWN_OPTIMUM,
    )


def _rejections(mechanism: Auction) -> Contrast:
    """Twelve bids see a count that stands still. In round 2 nobody bids, and it rises by 2E."""
    error = 3
    errors = [[(3, error), (38, -error), (FOREVER, error)]]
    parameters = Parameters(alpha=1, rounds=2, public_optimum=0)
    scenario = Scenario([(41, [1])], [40], parameters, error, errors)
    first = replace(scenario, parameters=replace(parameters, rounds=1)).play(mechanism)
    second = scenario.play(mechanism)
    assert second.active is not None
    rejected, bids = int((first.sizes > second.sizes).sum()), int(second.active.sum())
    shown = {**scenario.shown, "rejected": rejected, "bids": bids, "goods_rejecting": 1}
    return Contrast(
        "the proof's bound of 2EN + Q on a round's rejections, which should be (4E + 1)N + Q",
        StatementCase(2 * error + bids - rejected, shown, BIDDERS),
        StatementCase(4 * error + 1 + bids - rejected, shown, BIDDERS),
        refutes_statement=False,
        erratum=errata.REJECTIONS,
    )


STATEMENTS = [
    Statement(
        "thm-3.5",
        "If n > s ≥ (16E + 8)/α and n ≥ 24E/α, PMatch(α/3, α/3) is feasible and has welfare at "
        "least OPT − αn, except with probability γ.",
        end_to_end.METHOD,
        _additive,
        [
            FalseNeighbour("a blind lottery", partial(_additive, runner=blind_lottery)),
        ],
    ),
    Statement(
        "thm-3.11",
        "With OPT public or privately estimated, CountBids is ε-jointly private; if positive "
        "values are at least λ, s > 18E/α and OPT ≥ 16λE/α, its welfare is at least "
        "(1 − 3α/λ)OPT, except with probability γ.",
        f"{end_to_end.METHOD} {sensitivity.METHOD}; {transcripts.METHOD}.",
        _multiplicative,
        [
            FalseNeighbour("a blind lottery", partial(_multiplicative, runner=blind_lottery)),
            FalseNeighbour(
                "halting on the true OPT when it is not public",
                partial(_multiplicative, fault="true-optimum"),
            ),
        ],
    ),
]
