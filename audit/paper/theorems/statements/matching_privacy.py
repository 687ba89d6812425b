"""Theorems 3.3 and 3.4: PMatch's billboard is private, and its allocation jointly so."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from privmatch.audit.confidence import epsilon_lower_bound_fixed
from privmatch.audit.paper.as_printed.auction import printed_sensitivity
from privmatch.audit.paper.as_printed.pmatch import (
    LoadBalancingPMatch,
    PrintedPMatch,
    RebiddingPMatch,
)
from privmatch.audit.paper.theorems import errata, sensitivity, transcripts
from privmatch.audit.paper.theorems.conditions import BIDDERS
from privmatch.audit.paper.theorems.faulty import auction_with
from privmatch.audit.paper.theorems.scenario import FOREVER, Scenario, paper
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.paper.theorems.transcripts import EPSILON
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

_FEWEST_ROUNDS = paper(alpha=1, rho=1)


def _billboard(effort: StatementEffort, fault: str | None = None) -> StatementEvidence:
    mechanism = PMatch()
    tested = auction_with(fault, mechanism)
    enumerated = sensitivity.sensitivity_cases(tested, effort)
    widest = max(enumerated, key=lambda case: case.shown["rounds"]).shown

    def within(allowed: float) -> StatementCase:
        return StatementCase(allowed - widest["sensitivity"], widest, "bits")

    transcript = _touring_bidders(256 if effort.quick else 1024)
    printed = transcripts.replay_printed(RebiddingPMatch, transcript)
    contrasts = [
        Contrast(
            "ε-privacy of the noisy counts behind the prices, once outbid bidders bid again as the "
            "text intends (the prices alone were not shown to leak)",
            transcripts.printed_margin(transcript, printed),
            transcripts.replayed(mechanism, transcript),
            refutes_statement=False,
            erratum=errata.MATCHING_SENSITIVITY,
        ),
        Contrast(
            "the proof's sensitivity of 2T",
            within(printed_sensitivity(widest["rounds"])),
            within(mechanism.sensitivity(widest["rounds"])),
            refutes_statement=False,
            erratum=errata.MATCHING_SENSITIVITY,
        ),
    ]
    cases = enumerated + transcripts.replayed_probes(tested, effort)
    return StatementEvidence(cases, EPSILON, contrasts)


def _touring_bidders(bidders: int) -> ReplayCase:
    """With no noise, the first bidder and her replacement each bid on a new good in every round.

    One copy of each good is on offer, so one counted bid outbids its holder. Her own bids do that
    to her. The second bidder's do it to the replacement, in all rounds but the last.
    """
    rounds = int(RebiddingPMatch.rounds(_FEWEST_ROUNDS))
    goods = 2 * rounds
    values = np.zeros((bidders, goods))
    values[0, :rounds] = values[1, rounds:-1] = 1
    supply = transcripts.printed_supply(RebiddingPMatch, bidders, goods, _FEWEST_ROUNDS, capacity=1)
    label = f"{bidders:,} bidders, {goods} goods, α = ρ = 1, s − m = 1, no noise"
    coins = Coins(np.arange(bidders, dtype=np.int32), 0)
    transcript = ReplayCase.of(
        label, values, 1 - values[0], [supply] * goods, coins, _FEWEST_ROUNDS
    )
    return replace(transcript, changes={"capacity": (1,) * goods})


def _allocation(effort: StatementEffort, fault: str | None = None) -> StatementEvidence:
    mechanism = PMatch()
    contrasts = [_tie_break(mechanism, effort), _prices_alone(mechanism)]
    tested = auction_with(fault, mechanism)
    cases = [transcripts.replayed(tested, _tie()), *transcripts.replayed_probes(tested, effort)]
    return StatementEvidence(cases, EPSILON, contrasts)


def _tie() -> ReplayCase:
    """The first bidder wants one good or the other, and the second likes both alike."""
    coins, parameters = Coins(np.arange(2, dtype=np.int32), 0), Parameters(rounds=1)
    return ReplayCase.of("2 bidders, a tie", [[1, 0], [1, 1]], [0, 1], [2, 2], coins, parameters)


def _tie_break(mechanism: PMatch, effort: StatementEffort) -> Contrast:
    """The second bidder likes both goods alike. Does her good say which one the first wants?"""
    noise, coins = SeededNoise(effort.seed), Coins(np.arange(2, dtype=np.int32), 0)
    supply = transcripts.printed_supply(PrintedPMatch, 2, 2, _FEWEST_ROUNDS, capacity=10**6)
    markets = [Market.of([wants, [1, 1]], supply) for wants in ([1, 0], [0, 1])]
    printed = transcripts.printed_calibration(PrintedPMatch, markets[0].public, _FEWEST_ROUNDS)
    shipping = mechanism.calibrate(markets[0].public, _FEWEST_ROUNDS)
    runs = math.ceil(6 * math.log(2 / effort.error_rate))  # Enough to show ε > 1.7.

    def sampled(allocate: Callable[[Market], Ints]) -> StatementCase:
        hits = [sum(int(allocate(market)[1, 0] == 1) for _ in range(runs)) for market in markets]
        shown = epsilon_lower_bound_fixed(hits[0], runs, hits[1], runs, effort.error_rate)
        figures = {"runs": runs, "second_bidder_got_good_2": hits, "sampled_loss": shown}
        return StatementCase(_FEWEST_ROUNDS.epsilon - shown, figures)

    return Contrast(
        'joint privacy with ties broken "arbitrarily": if true loads break them, one bidder\'s '
        "good gives away another's values",
        sampled(lambda market: LoadBalancingPMatch(market, printed, coins, noise).run().allocation),
        sampled(lambda market: mechanism.run(market, shipping, coins, noise).allocation),
        refutes_statement=False,
        erratum=errata.TIE_BREAK,
    )


def _prices_alone(mechanism: PMatch) -> Contrast:
    """A fifth bid outbids the second bidder and moves no price. An error of −1 hides her report."""
    without = Scenario([(4, [1]), (1, [0]), (1, [0])], [5], paper(alpha=0.25, rho=1))
    with_her = replace(
        without, bidders=[(4, [1]), (1, [1]), (1, [0])], halting_errors=[(1, 0), (FOREVER, -1)]
    )
    pair = (without, with_her)
    one, other = (each.printed(PrintedPMatch) for each in pair)
    moved = np.flatnonzero(one.run().allocation[:4] != other.run().allocation[:4])
    same_view = (one.price_history, one.halting_counts) == (
        other.price_history,
        other.halting_counts,
    )
    wrong = 0
    for each in pair:
        outcome = each.run(mechanism)
        decoded = mechanism.decode(outcome.billboard, each.coins.positions, each.market)
        wrong += int((decoded != outcome.allocation).sum())
    shown = {**with_her.shown, "neighbour": without.bidders}
    return Contrast(
        "the proof's step that prices and halting counts tell a bidder her good",
        StatementCase(
            -len(moved) * same_view, {**shown, "other_goods": (moved + 1).tolist()}, BIDDERS
        ),
        StatementCase(-wrong, {**shown, "decoded_wrongly": wrong}, BIDDERS),
        refutes_statement=False,
        erratum=errata.PRICES_ALONE,
    )


STATEMENTS = [
    Statement(
        "thm-3.3",
        "With noise for a sensitivity of 2T + 1 on every level of the tree, all the counts that "
        "PMatch publishes, and so its prices, are ε-private.",
        f"{sensitivity.METHOD}; {transcripts.METHOD}.",
        _billboard,
        [
            FalseNeighbour(
                "noise for a sensitivity of 2T", partial(_billboard, fault="removal-sensitivity")
            ),
            FalseNeighbour(
                "noise for a tree one level short", partial(_billboard, fault="short-tree")
            ),
        ],
    ),
    Statement(
        "thm-3.4",
        "With the counts on the billboard and ties broken in public, PMatch is ε-jointly private.",
        f"The same billboard must give every other bidder the same good when {transcripts.METHOD}.",
        _allocation,
        [
            FalseNeighbour(
                "ties broken by the true loads",
                partial(_allocation, fault="tie-break-on-true-loads"),
            ),
            FalseNeighbour(
                "eviction by the true loads", partial(_allocation, fault="evict-on-true-load")
            ),
        ],
    ),
]
