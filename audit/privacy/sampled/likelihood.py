"""The `privacy` check: a confidence lower bound on ε, from runs on two neighbouring markets.

The statistic is the likelihood ratio of what a run makes public. One sample chooses a threshold for
it, and a fresh one bounds how much likelier it is to be passed on one market than on the other.
"""

import math

import numpy as np

from privmatch.audit.builtin.lookup import family_of
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.claims.epsilon import EpsilonClaim
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.reach import require_runs, within_reach
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.likelihood_runs import LikelihoodSampler
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.scorers.linear import WeightedSum
from privmatch.audit.privacy.sampled.subject import Subject
from privmatch.audit.privacy.sampled.verdict import confirmed_finding
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.parameters import Parameters

CHECK = "privacy"
RUNS = 2_000_000
_MOST_PILOT_RUNS = 200_000
_SLOWDOWN, _FEWEST_PLAIN_RUNS = 100, 1_000
"""Without the compiled loop, runs are at least this much slower, and fewer are made."""
_RUNS_PER_CHECK, _FEWEST_CHECKS = 4_000, 100
_TIE = 5e-10
"""Scores are rounded to twice this."""
_MEASURED = ("epsilon_claimed", "epsilon_lower", "epsilon_largest", "confidence", "runs")


def check_sampled(
    mechanism: AnyMechanism,
    parameters: Parameters,
    *,
    runs: int = RUNS,
    error_rate: float,
    seed: int,
    workers: Workers | None = None,
) -> Finding:
    """A sound mechanism fails with probability at most `error_rate`."""
    require_runs(runs)
    family = family_of(mechanism)

    def measure(chosen: Parameters, rate: float) -> Finding:
        checks = max(runs // _RUNS_PER_CHECK, _FEWEST_CHECKS)
        sampler = LikelihoodSampler.of(
            mechanism, family.trial(chosen), checks, seed_for(seed, "checks")
        )
        allowed = (
            runs if sampler.compiled else min(runs, max(runs // _SLOWDOWN, _FEWEST_PLAIN_RUNS))
        )
        return _measure(sampler, allowed, rate, seed, workers or Workers())

    return within_reach(measure, parameters, error_rate)


def _measure(
    sampler: LikelihoodSampler, runs: int, error_rate: float, seed: int, workers: Workers
) -> Finding:
    pilot = min(runs // 10, _MOST_PILOT_RUNS)
    scores = [sampler.scores(side, pilot // 2, seed_for(seed, "pilot", side)) for side in (0, 1)]
    likelier, threshold = _best_event(scores, (runs - pilot) / pilot, error_rate)
    event = Event(WeightedSum(np.array([(-1.0) ** likelier])), threshold - _TIE, above=True)
    experiment = Experiment(Pair.of(0, 1), [DirectedEvent(event, likelier)], runs - pilot, 0.5)
    name, case = sampler.mechanism.name, sampler.trial.case
    subject = Subject(sampler, name, takes_size=True, shape=())
    runner = Runner(subject, workers, seed_for(seed, "fresh"), spent=pilot)
    claim = EpsilonClaim(case.parameters.epsilon, 1 - error_rate)
    found = confirmed_finding(runner, claim, experiment)

    verdict, summary = found.verdict, f"{found.summary[:-1]} ({runs:,} runs; {case.label})."
    if verdict == Verdict.PASS and not found.measured["epsilon_lower"]:
        verdict = Verdict.INCONCLUSIVE
        summary += " The runs could not tell these worst-case markets apart, so they lack power."
    if not sampler.compiled:
        summary += " The fast loop disagreed with the mechanism, so each run called the mechanism."
    measured = {key: found.measured[key] for key in _MEASURED} | {
        "market": case.label,
        "event": f"the log-likelihood ratio for the {('market', 'neighbour')[likelier]} "
        f"is at least {threshold:.6g}",
        "hits": [side["hits"] for side in found.measured["counts"].values()],
        "compiled_loop": sampler.compiled,
    }
    return Finding(CHECK, verdict, summary, measured, name)


def _best_event(scores: list[Floats], growth: float, error_rate: float) -> tuple[int, float]:
    """The side and threshold that promise the best bound from `growth` times as many runs."""
    deviations = 1 + math.sqrt(-2 * math.log(error_rate) / growth)  # One for the pilot's own luck.
    events = []
    for likelier, sign in enumerate((1, -1)):
        ours, theirs = (np.sort(sign * scores[side]) for side in (likelier, 1 - likelier))
        thresholds = np.unique(ours)
        hits, false = (len(each) - each.searchsorted(thresholds) + 0.5 for each in (ours, theirs))
        promise = np.log(hits / false) - deviations * np.sqrt(1 / hits + 1 / false)
        events.append((promise.max(), likelier, float(thresholds[promise.argmax()])))
    return max(events)[1:]
