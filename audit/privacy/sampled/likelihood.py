"""The `privacy` check: a confidence lower bound on ε, from runs on two neighbouring markets.

The statistic is the likelihood ratio of what a run makes public. One sample chooses a threshold for
it, and a fresh one bounds how much likelier it is to be passed on one market than on the other.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.families import family_of, unknown_family
from privmatch.audit.confidence import epsilon_lower_bound, largest_epsilon
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.reach import require_runs, within_reach
from privmatch.audit.privacy.sampled.likelihood_runs import LikelihoodSampler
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
_CHUNK = 100_000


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
    if family is None:
        return unknown_family(CHECK, mechanism)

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
    fresh, case = runs - pilot, sampler.trial.case
    scores = [sampler.scores(side, pilot // 2, seed_for(seed, "pilot", side)) for side in (0, 1)]
    likelier, threshold = _best_event(scores, fresh / pilot, error_rate)
    on_market = int(np.random.default_rng(seed_for(seed, "coin")).binomial(fresh, 0.5))
    hits = [0, 0]
    tasks = _chunks((on_market, fresh - on_market), seed)
    for side, count in workers.map(sampler.counter(likelier, threshold), tasks, label=CHECK):
        hits[side] += count
    lower = epsilon_lower_bound(hits[likelier], hits[1 - likelier], fresh, error_rate)
    claim, largest = float(case.parameters.epsilon), largest_epsilon(fresh, error_rate)
    shown = (
        f"{runs:,} runs ({case.label}) show ε ≥ {lower:.3g} "
        f"at {100 * (1 - error_rate):.6g}% confidence"
    )
    if lower > claim:
        verdict, summary = Verdict.FAIL, f"{shown}, above the claimed {claim:g}"
    elif largest <= claim:
        verdict = Verdict.INCONCLUSIVE
        summary = f"{shown}; they could show at most {largest:.3g}, not the claimed {claim:g}"
    elif lower == 0:
        verdict, summary = (
            Verdict.INCONCLUSIVE,
            f"{shown}, so they could not tell the markets apart",
        )
    else:
        verdict, summary = Verdict.PASS, f"{shown}, within the claimed {claim:g}"
    measured = {
        "epsilon_claimed": claim,
        "epsilon_lower": lower,
        "epsilon_largest": largest,
        "confidence": 1 - error_rate,
        "runs": runs,
        "market": case.label,
        "event": f"the log-likelihood ratio for the {('market', 'neighbour')[likelier]} "
        f"is at least {threshold:.6g}",
        "hits": hits,
        "compiled_loop": sampler.compiled,
    }
    finding = Finding(CHECK, verdict, f"{summary}.", measured, sampler.mechanism.name)
    if sampler.compiled:
        return finding
    note = "; the compiled loop disagreed with the mechanism, so every run called the mechanism."
    return replace(finding, summary=summary + note)


def _chunks(runs: tuple[int, int], seed: int) -> Iterator[tuple[int, int, int]]:
    for side in (0, 1):
        for first in range(0, runs[side], _CHUNK):
            yield side, min(_CHUNK, runs[side] - first), seed_for(seed, "fresh", side, first)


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
