"""Confirm an experiment, and turn its counts into a finding."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from privmatch.audit.findings import Chart, Finding, Series, Table, Verdict
from privmatch.audit.privacy.sampled.claim import Claim
from privmatch.audit.privacy.sampled.confirm import Confirmation, Experiment, confirm
from privmatch.audit.privacy.sampled.forecast import Forecast
from privmatch.audit.privacy.sampled.pairs import SIDES, show
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.witness import SampledWitness


def confirmed_finding(
    runner: Runner,
    claim: Claim,
    experiment: Experiment,
    effort: Mapping[str, int],
    predicted: Forecast | None = None,
) -> Finding:
    """Run `experiment` on fresh runs. Every sampled verdict on privacy comes from here."""
    evidence, pair = confirm(runner, experiment, claim), experiment.pair
    if len(evidence.errors) == 2:
        raise runner.refusal(pair, evidence.errors[0])
    witness = SampledWitness(claim, experiment, runner.view(pair), runner.seed)
    event = evidence.directed.event.describe(witness.view)
    verdict, summary = _judge(witness, evidence)
    if effort.get("pairs_refused"):
        summary += f"; it raised on both inputs of {effort['pairs_refused']} other pairs"
    measured: dict[str, Any] = {
        "epsilon_claimed": float(claim.epsilon),
        "epsilon_lower": evidence.epsilon_lower,
        "epsilon_largest": evidence.epsilon_largest,
        "delta": float(claim.delta),
        "confidence": float(claim.confidence),
        "runs": runner.spent,
        **effort,
        "seed": witness.seed,
        "pair": pair.to_json(),
        "hidden_row": witness.view.hidden_row,
        "event": event,
        "likelier_on": SIDES[evidence.directed.side],
        "counts": {
            name: {"hits": evidence.hits[side], "runs": evidence.runs[side]}
            for side, name in enumerate(SIDES)
        },
    }
    counts = Table(
        f"Fresh runs in which {event}",
        ("Input", "Values", "Hits", "Runs"),
        [
            (name, show(pair[side]), evidence.hits[side], evidence.runs[side])
            for side, name in enumerate(SIDES)
        ],
    )
    return Finding(
        "privacy",
        verdict,
        summary + ".",
        measured,
        tables=[counts],
        charts=[_trade_off(claim, evidence, predicted)],
        witness=witness.to_json(),
    )


def case_lines(finding: Finding) -> list[str]:
    """The pair, the event and the counts of a finding from `confirmed_finding`, for a terminal."""
    if finding.verdict == Verdict.ERROR:
        return []
    (counts,) = finding.tables
    return [f"Event: {finding.measured['event']}"] + [
        f"  {hits:,} of {runs:,} fresh runs on the {side} {values}"
        for side, values, hits, runs in counts.rows
    ]


def _judge(witness: SampledWitness, evidence: Confirmation) -> tuple[Verdict, str]:
    claim, experiment = witness.claim, witness.experiment
    shown = f"ε ≥ {evidence.epsilon_lower:.4g} at {100 * claim.confidence:.10g}% confidence"
    claimed = f"the claimed {claim.epsilon:g}" + (f" (δ = {claim.delta:g})" if claim.delta else "")
    leaks = evidence.epsilon_lower > claim.epsilon
    for side, error in evidence.errors.items():
        raised = (
            f"The mechanism {error} on {show(experiment.pair[side])} and never on "
            f"{show(experiment.pair[1 - side])}"
        )
        if leaks:
            return Verdict.FAIL, f"{raised}, which is a leak: {shown}, above {claimed}"
        return Verdict.INCONCLUSIVE, (
            f"{raised}, which points to a leak, but these runs show only {shown}; "
            "showing it takes more runs"
        )
    if leaks:
        return Verdict.FAIL, f"The mechanism leaks: {shown}, above {claimed}"
    if evidence.epsilon_largest <= claim.epsilon:
        return Verdict.INCONCLUSIVE, (
            f"These runs show {shown} and could show at most {evidence.epsilon_largest:.3g}, "
            f"so they cannot test {claimed}; that takes more runs"
        )
    if np.array_equal(experiment.pair.data, experiment.pair.neighbour):
        return Verdict.INCONCLUSIVE, "The two inputs are equal, so no leak could show; change one"
    if not evidence.exercised:
        return Verdict.INCONCLUSIVE, (
            "Every output that an observer saw was the same, so these inputs did not exercise "
            "the mechanism"
        )
    return Verdict.PASS, (
        f"No leak was found: {shown}, within {claimed}, "
        f"where these runs could have shown up to {evidence.epsilon_largest:.3g}"
    )


def _trade_off(claim: Claim, evidence: Confirmation, predicted: Forecast | None) -> Chart:
    """The two errors of an observer who guesses the input from the score, or from the event."""
    growth = math.exp(min(claim.epsilon, 700))
    corner = (1 - claim.delta) / (1 + growth)
    edge = 1 - claim.delta
    series = [Series("Claimed limit", [edge, corner, 0, 0], [0, corner, edge, 1], "dashed")]
    if predicted is not None:
        counts = predicted.scored.counts[:2]
        below = np.pad(counts.cumsum(axis=1) / counts[0].sum(), ((0, 0), (1, 0)))
        series.append(Series("Learned score", below[0].tolist(), (1 - below[1]).tolist()))
    data, neighbour = (h / max(n, 1) for h, n in zip(evidence.hits, evidence.runs, strict=True))
    missed, mistaken = (data, 1 - neighbour) if evidence.directed.side else (1 - data, neighbour)
    series.append(Series("Confirmed event", [missed], [mistaken], "points"))
    return Chart(
        "Trade-off between the two errors",
        "Neighbour taken for the data",
        "Data taken for the neighbour",
        series,
        caption="No test of a private mechanism lies below the claimed limit. The curve is an "
        "estimate from the search; only the point comes from the runs behind the bound.",
    )
