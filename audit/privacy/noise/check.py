"""The `noise` check: the noise in real runs has the stated law, and is independent.

The noise is read back as each release less its true value, so it is what the run used, whatever it
asked for. Those runs are seeded, so the secure sampler that real releases use is tested beside
them, at the same scales. It cannot be seeded: its draws show in a finding only if they fail.
Every test is an exact binomial one. Each of the two samples has half of the error rate.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from privmatch.audit.builtin.lookup import family_of
from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.privacy.draws import require_expected_draws
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import FullTape
from privmatch.audit.privacy.exact.shipped.sums import noise_used
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError, Family
from privmatch.audit.privacy.noise.law_tests import Tally, as_laplace, independence, law, weigh
from privmatch.audit.privacy.reach import require_runs, within_reach
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.noise import UNIFORM, NoiseSource, SecureNoise, SeededNoise
from privmatch.mechanism.parameters import Parameters

CHECK = "noise"
RUNS = 1_500
_OTHER_SCALES = (0.6, 1e9)
"""A real market's scales can be far from a small one's, where rounded or cut noise shows."""


class _Sample(NamedTuple):
    noise: dict[str, Ints]
    """Each stream's noise, as runs × the values of one run."""
    orders: Ints


def check_noise(
    mechanism: AnyMechanism,
    parameters: Parameters,
    *,
    runs: int = RUNS,
    error_rate: float,
    seed: int,
    secure: Callable[[], NoiseSource] | None = SecureNoise,
) -> Finding:
    """A sound mechanism fails with probability at most `error_rate`.

    `secure` makes the source of a real release. None leaves it untested.
    """
    require_runs(runs)
    family = family_of(mechanism)
    return within_reach(partial(_measure, family, secure, runs, seed), parameters, error_rate)


def _measure(
    family: Family,
    secure: Callable[[], NoiseSource] | None,
    runs: int,
    seed: int,
    parameters: Parameters,
    error_rate: float,
) -> Finding:
    mechanism, case, epsilon = family.mechanism, family.contest(parameters), parameters.epsilon
    scales = family.stated_scales(case.calibration(mechanism))
    measured = {"market": case.label, "epsilon": epsilon, "runs": runs, "scales": scales}
    where = f"{runs:,} runs ({case.label}, ε = {epsilon:g})"
    theirs = weigh(_secure_tallies(secure, scales, runs)) if secure else None
    if theirs and theirs.p_value <= error_rate / 2:
        summary = f"From the secure sampler, {theirs.complaint}."
        return Finding(CHECK, Verdict.FAIL, summary, measured, mechanism.name)
    try:
        sample = _sample(family, case, runs, seed)
    except BrokenPremiseError as error:
        return Finding(CHECK, Verdict.FAIL, f"In {where}, {error}.", measured, mechanism.name)
    except CannotFollowError as error:
        summary = f"The check cannot read the noise back from this code: {error}."
        return Finding(CHECK, Verdict.INCONCLUSIVE, summary, measured, mechanism.name)
    ours = weigh(_tallies(sample, scales))
    draws = sum(noise.size for noise in sample.noise.values())
    measured |= {"draws": draws, "tests": ours.tests, "p_value": ours.p_value}
    if ours.p_value <= error_rate / 2:
        verdict, summary = Verdict.FAIL, f"In {where}, {ours.complaint}."
    else:
        verdict = Verdict.PASS
        summary = (
            f"{draws:,} draws in {where} pass {ours.tests:,} tests of their stated law "
            "and of independence across counters, times and runs"
            f"{', and so does the secure sampler' if secure else ''}."
        )
    rows = [
        (stream, noise.size, "uniform", None)
        if scales[stream] == UNIFORM
        else (stream, noise.size, scales[stream], _fitted_scale(noise))
        for stream, noise in sample.noise.items()
    ]
    table = Table("The noise in use", ("Stream", "Draws", "Stated scale", "Fitted scale"), rows)
    return Finding(CHECK, verdict, summary, measured, mechanism.name, [table])


def _sample(family: Family, case: ReplayCase, runs: int, seed: int) -> _Sample:
    rng, calibration = np.random.default_rng(seed), case.calibration(family.mechanism)
    source, used, orders = SeededNoise(rng), [], []
    for _ in range(runs):
        tossed = replace(case, coins=Coins.toss(case.market.public.bidders, rng))
        tape = FullTape(source)
        outcome = family.mechanism.run(case.market, calibration, tossed.coins, tape)
        require_expected_draws(family, outcome.billboard, tape.draws)
        used.append(noise_used(family, tossed, outcome, tape))
        orders.append(tossed.coins.order)
    sizes = {frozenset((name, each.size) for name, each in run.items()) for run in used}
    streams = sorted(family.stated_scales(calibration))
    if len(sizes) > 1 or sorted(used[0]) != streams:
        raise CannotFollowError("the runs did not all draw the same amounts on the stated streams")
    noise = {stream: np.array([run[stream].ravel() for run in used]) for stream in streams}
    return _Sample(noise, np.array(orders))


def _tallies(sample: _Sample, scales: dict[str, float]) -> Iterator[Tally]:
    yield from _law_and_independence(sample.noise, scales)
    runs, bidders = sample.orders.shape
    seated = (sample.orders[:, :, None] == np.arange(bidders)).sum(axis=0).ravel()
    yield Tally(seated, runs, 1 / bidders, lambda _: "a bidder had a given position")


def _secure_tallies(
    secure: Callable[[], NoiseSource], scales: dict[str, float], runs: int
) -> Iterator[Tally]:
    """At each scale, two draws from one source and one from another, side by side."""
    distinct = {stream: scale for scale, stream in {v: k for k, v in scales.items()}.items()}
    distinct |= {f"a scale of {scale:g}": scale for scale in _OTHER_SCALES}
    one, another = secure(), secure()
    noise = {
        stream: np.hstack([each.draw(stream, scale, (runs, 2)) for each in (one, one, another)])
        for stream, scale in distinct.items()
    }
    yield from _law_and_independence(noise, distinct)


def _law_and_independence(noise: dict[str, Ints], scales: dict[str, float]) -> Iterator[Tally]:
    noise, scales = as_laplace(noise, scales)
    yield from law(noise, scales)
    yield from independence(noise, scales)


def _fitted_scale(noise: Ints) -> float:
    """The most likely scale: the mean size of the noise is 1/sinh(1/scale)."""
    size = float(np.abs(noise).mean())
    return 1 / math.asinh(1 / size) if size else 0.0
