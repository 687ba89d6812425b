"""Audit a function, by sampling its outputs or by replaying its noise."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from privmatch.audit.findings import FALSE_ALARM_RATE, Finding, Verdict
from privmatch.audit.interrupt import AuditInterrupt, acknowledge_interrupt
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.stated import stated_claim
from privmatch.audit.privacy.exact.search import witness as exact_witness
from privmatch.audit.privacy.exact.search.check import ReplayEffort, check_function
from privmatch.audit.privacy.exact.search.verdict import budget_in_lines
from privmatch.audit.privacy.exact.transcript import CHECK
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.inputs.records.domain import Domain
from privmatch.audit.privacy.progress import logging_progress
from privmatch.audit.privacy.reach import require_runs
from privmatch.audit.privacy.sampled.betting.running import RunningTest
from privmatch.audit.privacy.sampled.conclusion import conclude
from privmatch.audit.privacy.sampled.detectable import Detectable, too_few_runs
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.pace import Pace
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.stages import Stages
from privmatch.audit.privacy.sampled.subject import Auditable, Subject
from privmatch.audit.privacy.sampled.verdict import (
    confirmed_finding,
    event_in_lines,
    finding_of_bets,
)
from privmatch.audit.privacy.sampled.witness import SampledWitness
from privmatch.audit.processes import WorkerLostError
from privmatch.audit.witnesses.file import read_object
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import require_whole, require_within

RUNS = 1_000_000
CONFIDENCE = 1 - FALSE_ALARM_RATE
_FEWEST_RUNS = 10


def audit_privacy(
    function: Auditable,
    *,
    epsilon: float | None = None,
    delta: float = 0.0,
    mu: float | None = None,
    zcdp: float | None = None,
    joint: bool = False,
    pair: tuple[Any, Any] | Mapping[str, Any] | str | Path | None = None,
    search: str | None = None,
    shape: int | Sequence[int] | None = None,
    bounds: tuple[float, float] | None = None,
    columns: Mapping[str, Any] | str | Path | None = None,
    dirty: bool = False,
    runs: int | None = None,
    stop_early: bool = False,
    seconds: float | None = None,
    confidence: float = CONFIDENCE,
    seed: int = 0,
    workers: Workers | None = None,
    float_bits: bool = False,
    exact: bool = False,
) -> Finding:
    """Test a claim that `function(data, rng)` is differentially private.

    If `function` also takes `size`, it returns that many independent outputs. If the claim is
    true, the verdict is `fail` with probability at most 1 − `confidence`. Ctrl-C raises a
    KeyboardInterrupt whose `finding` is what was found so far.

    Args:
        epsilon, delta: The claim, as (ε, δ).
        mu: Or the claim as Gaussian privacy, μ.
        zcdp: Or the claim as zero-concentrated privacy, ρ.
        pair: The inputs to test, as (data, neighbour) or a file. Or else give `search`.
        search: "replace" or "add-remove" for records, with `bounds` or `columns`; "one", "all" or
            "bidder" for the entries of an array, with `shape`.
        shape: Of that array; or the number of records, if it is fixed.
        bounds: A record is a number in this range, and `data` a float array.
        columns: A record is a row with these columns, and `data` a pandas DataFrame.
        dirty: Also try records outside those, NaN and infinities.
        joint: Entry i of the output belongs to row i, and the changed row's entry is hidden.
        float_bits: The observer also reads the low bits of floating-point outputs.
        exact: Replay the function's noise calls, in place of sampling its outputs.
        runs: The most outputs that are drawn in all: 1,000,000 by default, or 24,000 if `exact`.
        stop_early: Stop as soon as the claim is refuted.
        seconds: Stop at this time. If `exact`, and `runs` is not given, it is 60 by default.
        seed, workers: The finding depends on the seed, and not on where the runs take place.
    """
    claim = stated_claim({"epsilon": epsilon, "mu": mu, "zcdp": zcdp}, delta, confidence)
    if runs is not None:
        require_runs(runs, _FEWEST_RUNS)
    require_whole("--seed", seed, 0)
    if seconds is not None:
        require_within("--seconds", seconds, 0.001, 1e9)
    has_records = bounds is not None or columns is not None or dirty
    domain = Domain.of(bounds, columns, bool(dirty)) if has_records else None
    if exact:
        if float_bits:
            raise InputError("--exact takes noise as real numbers; drop it, or --float-bits")
        subject, rng = Subject.of(function), np.random.default_rng(int(seed))
        neighbours = Neighbours.of(pair, search, shape, domain, joint, rng)
        effort = ReplayEffort(int(seed), runs and int(runs), seconds, bool(stop_early))
        return check_function(subject, claim, neighbours, joint, effort)
    runs = runs or RUNS
    runner = Runner(Subject.of(function), workers or Workers(), int(seed), joint, float_bits)
    pace = Pace(runner, int(runs), seconds)
    neighbours = Neighbours.of(pair, search, shape, domain, joint, runner.rng(0))
    stages = Stages(runner, claim, neighbours, pace, bool(stop_early))
    try:
        with logging_progress(runner, int(runs)):
            stages.run()
    except WorkerLostError as error:
        return _unfinished(runner, error)
    except KeyboardInterrupt:
        acknowledge_interrupt()
        stages.interrupt()
        raise AuditInterrupt(conclude(stages)) from None
    return conclude(stages)


def replay_privacy(
    function: Auditable,
    witness: Mapping[str, Any] | str | Path,
    *,
    epsilon: float | None = None,
    delta: float | None = None,
    mu: float | None = None,
    zcdp: float | None = None,
    runs: int | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    workers: Workers | None = None,
) -> Finding:
    """Test a witness again: its pair and event, or if it came from `exact`, its pair and noise."""
    place = "the witness" if isinstance(witness, Mapping) else str(witness)
    document = witness if isinstance(witness, Mapping) else read_object(Path(witness))
    is_exact = document.get("kind") == exact_witness.KIND
    saved = (exact_witness.ReplayWitness if is_exact else SampledWitness).from_json(document, place)
    values = {"epsilon": epsilon, "mu": mu, "zcdp": zcdp}
    if all(value is None for value in values.values()):
        values = {saved.claim.OPTION: saved.claim.value}
    if delta is None:
        delta = saved.claim.delta if values.get("epsilon") is not None else 0.0
    claim = stated_claim(
        values, delta, saved.claim.confidence if confidence is None else confidence
    )
    if isinstance(saved, exact_witness.ReplayWitness):
        if runs is not None:
            require_runs(runs, _FEWEST_RUNS)
        require_whole("--seed", seed or 0, 0)
        effort = ReplayEffort(seed or 0, runs, opening=saved.steering)
        neighbours = Neighbours([saved.pair])
        return check_function(Subject.of(function), claim, neighbours, saved.joint, effort)
    experiment = saved.experiment if runs is None else replace(saved.experiment, runs=runs)
    seed = saved.seed if seed is None else seed
    require_runs(experiment.runs, 1)
    require_whole("--seed", seed, 0)
    subject = replace(Subject.of(function), shape=saved.view.shape)
    runner = Runner(subject, workers or Workers(), seed, saved.joint, saved.view.float_bits)
    if saved.layout is not None:
        runner.layouts = {experiment.pair: saved.layout}
    try:
        with logging_progress(runner, experiment.runs):
            found = _replayed(runner, claim, experiment)
    except WorkerLostError as error:
        return _unfinished(runner, error)
    if found.verdict == Verdict.PASS and experiment.runs < saved.experiment.runs:
        rate = claim.error_rate * experiment.final_share
        power = Detectable(claim, rate, confirming=runner.spent, runs=runner.spent)
        if not power.catches(0.5):
            found = too_few_runs(replace(found, verdict=Verdict.INCONCLUSIVE), power)
    return replace(found, summary=f"{found.summary} Tested on the witness's pair and event only.")


def case_lines(finding: Finding) -> list[str]:
    """The case behind a finding of `audit_privacy`, for a terminal."""
    return (budget_in_lines if finding.id == CHECK else event_in_lines)(finding)


def _replayed(runner: Runner, claim: Claim, experiment: Experiment) -> Finding:
    runner.keep_own_generator_here(experiment.pair)
    if experiment.betting_share:
        test = RunningTest(runner, experiment.pair, claim, experiment.betting_share, runner.seed)
        while test.is_open and (left := experiment.runs // 2 - runner.spent) > 0:
            test.round(at_most=left)
        if test.refuted:
            return finding_of_bets(test, {})
        experiment = replace(experiment, runs=experiment.runs - runner.spent, betting_share=0.0)
    found = confirmed_finding(runner, claim, experiment)
    if runner.misfits and found.verdict == Verdict.INCONCLUSIVE:
        raise InputError(
            f"{runner.subject.name} no longer returns numbers in the witness's shape, "
            f"{runner.subject.shape}; audit it again, with the witness as --pair"
        )
    return found


def _unfinished(runner: Runner, error: WorkerLostError) -> Finding:
    summary = f"The audit could not finish: {error}."
    return Finding("privacy", Verdict.ERROR, summary, {"seed": runner.seed, "runs": runner.spent})
