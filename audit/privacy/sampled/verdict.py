"""Confirm an experiment, and turn its counts into a finding."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from privmatch.audit.findings import Chart, Finding, Series, Table, Verdict
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.inputs.pairs import SIDES
from privmatch.audit.privacy.sampled.betting.running import RunningTest
from privmatch.audit.privacy.sampled.confirm import Confirmation, Confirming
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.forecast import Forecast
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.witness import SampledWitness
from privmatch.audit.report.text import percent

_REPLAY_GROWTH, _FEWEST_REPLAY_RUNS = 20, 4_000
"""A stop can be lucky, so its witness allows many times its runs, and stops early too."""
_CHANCES = np.geomspace(1e-4, 0.5, 60)


def confirmed_finding(runner: Runner, claim: Claim, experiment: Experiment) -> Finding:
    """Run `experiment`, which no search of this audit chose, on fresh runs."""
    (confirming := Confirming(runner, experiment, claim)).run()
    return finding_of(confirming, {}, None)


def finding_of(
    confirming: Confirming, effort: Mapping[str, int], predicted: Forecast | None
) -> Finding:
    runner, experiment = confirming.runner, confirming.experiment
    if not (confirming.finished or experiment.stop_early):  # Its replay should be short too.
        experiment = experiment.with_looks(1.0, stop_early=True)
    pair = experiment.pair
    layout = runner.subject_for(pair).layout
    witness = SampledWitness(
        confirming.claim, experiment, runner.view(pair), runner.seed, runner.joint, layout
    )
    return _finding(runner, witness, confirming.outcome(), effort, predicted, "Fresh runs")


def finding_of_bets(test: RunningTest, effort: Mapping[str, int]) -> Finding:
    evidence, runner = test.outcome(), test.runner
    runs = max(_REPLAY_GROWTH * test.runs, _FEWEST_REPLAY_RUNS)
    experiment = Experiment(test.pair, [evidence.directed], runs, 0.5, betting_share=test.share)
    experiment = experiment.with_looks(1 - test.share, stop_early=True)
    witness = SampledWitness(
        test.claim, experiment, test.view, test.seed, runner.joint, test.layout
    )
    return _finding(runner, witness, evidence, effort, None, "Runs")


def claimed(claim: Claim) -> dict[str, Any]:
    measured = {f"{claim.KEY}_claimed": float(claim.value), "confidence": float(claim.confidence)}
    return measured | ({} if claim.IS_CURVE else {"delta": float(claim.delta)})


def _finding(
    runner: Runner,
    witness: SampledWitness,
    evidence: Confirmation,
    effort: Mapping[str, int],
    predicted: Forecast | None,
    counted: str,
) -> Finding:
    """Every sampled verdict on privacy comes from here."""
    claim, pair = witness.claim, witness.experiment.pair
    if len(evidence.errors) == 2:
        raise runner.refusal(pair, evidence.errors[0])
    event = evidence.directed.event.describe(witness.view)
    verdict, summary = _judge(witness, evidence)
    if effort.get("pairs_refused"):
        summary += f"; it raised on both inputs of {effort['pairs_refused']} other pairs"
    measured: dict[str, Any] = {
        **claimed(claim),
        f"{claim.KEY}_lower": evidence.lower,
        f"{claim.KEY}_largest": evidence.largest,
        "runs": runner.spent,
        **effort,
        "seed": runner.seed,
        "pair": pair.to_json(),
        "hidden_row": pair.changed_row() if witness.joint else None,
        "event": event,
        "likelier_on": SIDES[evidence.directed.side],
        "counts": {
            name: {"hits": evidence.hits[side], "runs": evidence.runs[side]}
            for side, name in enumerate(SIDES)
        },
    }
    counts = Table(
        f"{counted} in which {event}",
        ("Input", "Values", "Hits", "Runs"),
        [
            (name, pair.shown(side), evidence.hits[side], evidence.runs[side])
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


def _judge(witness: SampledWitness, evidence: Confirmation) -> tuple[Verdict, str]:
    claim, experiment = witness.claim, witness.experiment
    bound = digits(evidence.lower, claim.value)
    shown = f"{claim.SYMBOL} ≥ {bound} at {percent(claim.confidence)} confidence"
    stated = f"the claimed {claim.value:g}" + (f" (δ = {claim.delta:g})" if claim.delta else "")
    leaks = evidence.lower > claim.value
    for side, error in evidence.errors.items():
        raised = (
            f"The mechanism {error} on {experiment.pair.shown(side)} and never on "
            f"{experiment.pair.shown(1 - side)}"
        )
        if leaks:
            return Verdict.FAIL, f"{raised}, which is a leak: {shown}, above {stated}"
        return Verdict.INCONCLUSIVE, (
            f"{raised}, which points to a leak, but these runs show only {shown}; "
            "showing it takes a larger --runs"
        )
    if leaks:
        return Verdict.FAIL, f"The mechanism leaks: {shown}, above {stated}"
    if evidence.largest <= claim.value:
        return Verdict.INCONCLUSIVE, (
            f"These runs show {shown} and could show at most {evidence.largest:.3g}, "
            f"so they cannot test {stated}: they are too few"
        )
    if np.array_equal(experiment.pair.data, experiment.pair.neighbour):
        return Verdict.INCONCLUSIVE, "The two inputs are equal, so no leak could show; change one"
    if not evidence.exercised:
        return Verdict.INCONCLUSIVE, (
            "Every output that an observer saw was the same, so these inputs did not exercise "
            "the mechanism"
        )
    return Verdict.PASS, f"No leak was found: {shown}, within {stated}"


def digits(bound: float, claimed: float) -> str:
    """Four digits, or as many as it takes to differ from the claim."""
    return next(
        (text for n in range(4, 17) if (text := f"{bound:.{n}g}") != f"{claimed:.{n}g}"),
        f"{bound:g}",
    )


def _trade_off(claim: Claim, evidence: Confirmation, predicted: Forecast | None) -> Chart:
    """The two errors of an observer who guesses the input from the score, or from the event."""
    mistaken = np.unique([*_CHANCES, *(1 - _CHANCES)])
    least = (1 - claim.largest_chances(mistaken)).round(6).tolist()
    series = [Series("Claimed limit", least, mistaken.round(6).tolist(), "dashed")]
    if predicted is not None:
        counts = predicted.scored.counts[:2]
        below = np.pad(counts.cumsum(axis=1) / counts[0].sum(), ((0, 0), (1, 0)))
        series.append(Series("Learned score", below[0].tolist(), (1 - below[1]).tolist()))
    data, neighbour = (h / max(n, 1) for h, n in zip(evidence.hits, evidence.runs, strict=True))
    missed, taken = (data, 1 - neighbour) if evidence.directed.side else (1 - data, neighbour)
    series.append(Series("Confirmed event", [missed], [taken], "points"))
    return Chart(
        "Trade-off between the two errors",
        "Neighbour taken for the data",
        "Data taken for the neighbour",
        series,
        caption="No test of a private mechanism lies below the claimed limit. The curve is an "
        "estimate from the search; only the point comes from the runs behind the bound.",
    )
