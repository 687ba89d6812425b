"""What a sampling check does with a claim that its runs can hardly test."""

from collections.abc import Callable
from dataclasses import replace

from privmatch.audit.findings import Finding, Verdict
from privmatch.mechanism.limits import Limit
from privmatch.mechanism.parameters import Parameters, require_whole

STAND_IN = 1.0
_TESTED = (0.25, 4.0)
"""Below this ε, a leak is lost in sampling error. Above it, the telling events are too rare."""


def require_runs(runs: int, fewest: int = 100) -> None:
    require_whole("--runs", runs, fewest)
    Limit("runs", 10**11, "lower --runs").enforce(runs, "--runs")


def within_reach(
    measure: Callable[[Parameters, float], Finding], parameters: Parameters, error_rate: float
) -> Finding:
    """Measure the claim. If it is very small or large, measure the same code at ε = 1 too.

    A leak at either fails. A pass at ε = 1 does not make an untested claim pass.
    """
    if _TESTED[0] <= parameters.epsilon <= _TESTED[1]:
        return measure(parameters, error_rate)
    asked = measure(parameters, error_rate / 2)
    stand_in = measure(replace(parameters, epsilon=STAND_IN), error_rate / 2)
    leaks = stand_in.verdict == Verdict.FAIL and asked.verdict != Verdict.FAIL
    return replace(
        asked,
        verdict=Verdict.FAIL if leaks else asked.verdict,
        summary=f"{asked.summary} With the same code set to ε = {STAND_IN:g}: {stand_in.summary}",
        measured={**asked.measured, "stand_in": dict(stand_in.measured)},
    )
