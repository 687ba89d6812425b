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
    """Test a claim that a function is differentially private.

    This is `privmatch privacy`. A claim limits how much the output can change between neighbours,
    which are two inputs that differ in one person's data. State the claim with one of `epsilon`,
    `mu` and `zcdp`, and choose the neighbours with `pair` or `search`. A leak is reported in the
    finding, and raises nothing.

    Args:
        function: It is called as `function(data, rng)`, with a `numpy.random.Generator`, and
            returns what it would publish. If it also takes `size`, it returns that many
            independent outputs, which is far quicker.
        epsilon: The ε of a claim of (ε, δ)-privacy: no set of outputs is more than e^ε times as
            likely on one neighbour as on the other, plus δ.
        delta: The δ of that claim. It goes only with `epsilon`.
        mu: The μ of a claim of Gaussian privacy.
        zcdp: The ρ of a claim of zero-concentrated privacy.
        joint: Test joint privacy, in which a person's own result may depend on her data. Entry i
            of the output belongs to row i of the input, and the changed row's entry is hidden.
        pair: Two inputs to test, as `(data, neighbour)`, a mapping with those two keys, or the
            path of a JSON file that has them.
        search: The kind of neighbours to search among. With `"replace"` or `"add-remove"`, one
            record is replaced, or added or removed; give `bounds` or `columns` too. With `"one"`,
            `"all"` or `"bidder"`, one entry, every entry or one row of an array changes; give
            `shape` too.
        shape: The shape of that array; or the number of records, if you want it fixed.
        bounds: Each record is a number in this range, and `data` is an array of floats.
        columns: Each record is a row, and `data` is a pandas DataFrame. Map each column's name to
            a range such as `{"min": 0, "max": 100}` or to a list of labels, or give the path of a
            JSON file that does.
        dirty: Also try records outside `bounds` or `columns`, including NaN and infinities.
        runs: The most outputs to draw in all: 1,000,000 by default, or 24,000 if `exact`.
        stop_early: Stop as soon as the claim is refuted.
        seconds: Stop after this long. If `exact`, and `runs` is not given, it is 60 by default.
        confidence: A true claim fails a sampled audit with probability at most 1 − `confidence`.
            The default is 0.999.
        seed: The seed of the audit's randomness.
        workers: Where the runs of a sampled audit take place; by default, in this process. The
            finding does not depend on it.
        float_bits: Also read the low bits of floating-point outputs, through which textbook noise
            leaks. It cannot be combined with `exact`.
        exact: Replay the function's calls for noise, in place of sampling its outputs. This finds
            faults that are too rare to sample.

    Returns:
        A `Finding`. If its verdict is `fail`, its `witness` can be given to `replay_privacy`.

    Raises:
        InputError: The options are missing or conflict, or the function cannot be audited: it
            raises on both inputs of every pair, say, or its output cannot be read.
        KeyboardInterrupt: Ctrl-C was pressed during the runs. The exception's `finding`
            attribute is what had been found so far.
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
    """Test a function again on a witness, the saved case that showed a leak.

    Only that case is tested: its pair of inputs and its set of outputs, or, if it came from
    `exact=True`, its pair and its noise. The replay passes once the leak is mended, so a witness
    serves as a regression test. The claim is the witness's, unless you state another.

    Args:
        function: The function to test, as for `audit_privacy`.
        witness: The `witness` of a finding from `audit_privacy`, or the path of a witness file.
        epsilon: Test a claim of (ε, δ)-privacy with this ε.
        delta: The δ of that claim; by default the witness's.
        mu: Test a claim of Gaussian privacy with this μ.
        zcdp: Test a claim of zero-concentrated privacy with this ρ.
        runs: The most outputs to draw. By default it is the witness's number, or for an exact
            witness the default of `audit_privacy`.
        confidence: As for `audit_privacy`; by default the witness's.
        seed: The seed of the runs. By default it is the witness's, or 0 for an exact witness.
            Only a new seed gives independent evidence of a sampled leak.
        workers: Where sampled runs take place; by default, in this process.

    Returns:
        A `Finding`, as from `audit_privacy`.

    Raises:
        InputError: The witness cannot be read, an option is out of range, or the function's
            output does not have the shape that the witness recorded.
    """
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
