"""Theorem 4.1: PAlloc is jointly private."""

from collections.abc import Callable
from functools import partial

import numpy as np

from privmatch.audit.builtin.auction.probes import with_rounds
from privmatch.audit.paper.as_printed.auction import printed_sensitivity
from privmatch.audit.paper.as_printed.palloc import StrictPAlloc, TidyPAlloc
from privmatch.audit.paper.theorems import errata, sensitivity, transcripts
from privmatch.audit.paper.theorems.faulty import UndercountedPAlloc
from privmatch.audit.paper.theorems.scenario import paper
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.scripted_noise import noise_for_errors
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.auction.rounds import BIDS, HALTING
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import best_of, unit_demand

_CAPACITY = 4


def _run(effort: StatementEffort, auction: type[PAlloc] = PAlloc) -> StatementEvidence:
    mechanism = auction()
    enumerated = [
        case for size in (1, 2) for case in sensitivity.sensitivity_cases(mechanism, effort, size)
    ]
    transcript = _evicted_before_each_turn(*((16, 1.0) if effort.quick else (64, 0.5)))
    replay = transcripts.replay_printed(StrictPAlloc, transcript)
    repaired = transcripts.replay_printed(TidyPAlloc, transcript)
    contrasts = [
        Contrast(
            "ε-privacy of the noisy counts that bidders need, even with > for ≥ (the allocation "
            "alone was not shown to leak)",
            transcripts.printed_margin(transcript, replay),
            transcripts.replayed(mechanism, transcript),
            refutes_statement=False,
            erratum=errata.BUNDLE_SENSITIVITY,
        ),
        Contrast(
            "the sensitivity of 2T, since a bidder can report that she is satisfied and then bid",
            _within(printed_sensitivity, replay),
            _within(mechanism.sensitivity, repaired),
            refutes_statement=False,
            erratum=errata.BUNDLE_SENSITIVITY,
        ),
    ]
    cases = enumerated + transcripts.replayed_probes(mechanism, effort)
    return StatementEvidence(cases, transcripts.EPSILON, contrasts)


def _within(allowed: Callable[[int], float], replay: transcripts.PrintedReplay) -> StatementCase:
    rounds, bits = replay.rounds[0], replay.bits_changed
    return StatementCase(allowed(rounds) - bits, {"rounds": rounds, "sensitivity": bits}, "bits")


def _evicted_before_each_turn(bidders: int, alpha: float) -> ReplayCase:
    """Only the second bidder has values, and both she and her replacement bid in every round.

    She collects one half of the goods, and always reports that she wants more. Her replacement
    wants one good of the other half, and reports being satisfied, but is outbid just before each
    turn by a spike on the first bidder's node, which neither touches. Errors on the halting counter
    keep the auction going; they push the way that her reports do, so each report counts in full.
    """
    parameters = paper(alpha, alpha)
    rounds = int(StrictPAlloc.rounds(parameters))
    goods, horizon = 2 * rounds + 1, bidders * rounds
    hers = (np.arange(goods) <= rounds).astype(float)
    supply = transcripts.printed_supply(StrictPAlloc, bidders, goods, parameters, _CAPACITY)
    nobody = unit_demand([0] * goods)
    market = BundleMarket.of(
        [nobody, best_of(hers.tolist(), rounds + 1), nobody],
        supply,
        goods=goods,
        bundle_size=rounds + 1,
        counts=[1, 1, bidders - 2],
    )
    spikes = np.zeros((horizon, goods), dtype=np.int64)
    later = np.arange(1, rounds)
    spikes[later * bidders, rounds + later] = _CAPACITY
    rising = np.arange(1, horizon + 1)[:, None] // bidders * goods * supply
    return ReplayCase(
        f"{bidders} bidders, {goods} goods, α = ρ = {alpha:g}, s − m = {_CAPACITY}",
        market,
        market.with_bidder(1, unit_demand((1 - hers).tolist())),
        Coins(np.arange(bidders, dtype=np.int32), 0),
        position=1,
        parameters=with_rounds(parameters, rounds),
        changes={"capacity": (_CAPACITY,) * goods},
        noise={BIDS: spikes, HALTING: noise_for_errors(rising)},
    )


STATEMENTS = [
    Statement(
        "thm-4.1",
        "If outbid copies are dropped before bidders report, and the noise is for a sensitivity of "
        "2T + 1, PAlloc's billboard is ε-private and its allocation ε-jointly private.",
        f"{sensitivity.METHOD}; {transcripts.METHOD}.",
        _run,
        [
            FalseNeighbour(
                "noise for a sensitivity of 2T", partial(_run, auction=UndercountedPAlloc)
            ),
        ],
    )
]
