"""Audit a function: search for a pair and an event, then bound ε on fresh runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from privmatch.audit.findings import FALSE_ALARM_RATE, Finding, Verdict
from privmatch.audit.privacy.reach import require_runs
from privmatch.audit.privacy.sampled.candidates import candidate_pairs
from privmatch.audit.privacy.sampled.claim import Claim
from privmatch.audit.privacy.sampled.confirm import Experiment
from privmatch.audit.privacy.sampled.events import DirectedEvent, Raises
from privmatch.audit.privacy.sampled.pairs import Pair
from privmatch.audit.privacy.sampled.ranking import OneSidedError, Ranking
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.search import Choice, Search
from privmatch.audit.privacy.sampled.subject import Auditable, Subject
from privmatch.audit.privacy.sampled.verdict import confirmed_finding
from privmatch.audit.privacy.sampled.witness import SampledWitness
from privmatch.audit.processes import WorkerLostError
from privmatch.audit.witnesses.file import read_object
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import require_whole

RUNS = 1_000_000
CONFIDENCE = 1 - FALSE_ALARM_RATE
_FEWEST_RUNS = 10
_MOST_SINGLE_CALLS = 300_000
"""Exceptions are counted one call at a time, which is slow."""
_RAISING_COIN = 0.25
"""The share of those calls on the side that raised. The other side's silence needs the most."""
_SHARES = (0.875, 0.125)
"""Of the error rate, for the best event and for a rare one."""

Inputs = tuple[Any, Any]


def audit_privacy(
    function: Auditable,
    *,
    epsilon: float,
    delta: float = 0.0,
    joint: bool = False,
    pair: Inputs | Mapping[str, Any] | None = None,
    search: str | None = None,
    shape: int | Sequence[int] | None = None,
    runs: int = RUNS,
    confidence: float = CONFIDENCE,
    seed: int = 0,
    workers: Workers | None = None,
    float_bits: bool = False,
) -> Finding:
    """Test the claim that `function(data, rng)` is (ε, δ)-differentially private.

    Give either `pair`, as (data, neighbour), or `search` ("one", "all" or "bidder") with the
    input's `shape`. If `function` also takes `size`, it returns that many independent outputs.
    With `joint`, entry i of the output belongs to row i, and the changed row's entry is hidden.
    With `float_bits`, the observer also reads the low bits of floating-point outputs.

    At most `runs` outputs are drawn in all. If the claim is true, the verdict is `fail` with
    probability at most 1 − `confidence`.
    """
    claim = Claim(epsilon, delta, confidence)
    require_runs(runs, _FEWEST_RUNS)
    require_whole("--seed", seed, 0)
    runner = Runner(Subject.of(function), workers or Workers(), int(seed), joint, float_bits)
    pairs = _pairs(pair, search, shape, joint, runner.rng(0))
    runner.learn_shape(pairs[: 1 + runs // 1000])
    try:
        return search_and_confirm(runner, claim, pairs, int(runs), search)
    except WorkerLostError as error:
        return _unfinished(runner, error)


def replay_privacy(
    function: Auditable,
    witness: Mapping[str, Any] | str | Path,
    *,
    epsilon: float | None = None,
    delta: float | None = None,
    runs: int | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    workers: Workers | None = None,
) -> Finding:
    """Test a witness's pair and event again. With nothing changed, the counts are the same."""
    if isinstance(witness, Mapping):
        saved = SampledWitness.from_json(witness, "the witness")
    else:
        saved = SampledWitness.from_json(read_object(Path(witness)), str(witness))
    given = {"epsilon": epsilon, "delta": delta, "confidence": confidence}
    claim = replace(saved.claim, **{k: value for k, value in given.items() if value is not None})
    experiment = saved.experiment if runs is None else replace(saved.experiment, runs=runs)
    seed = saved.seed if seed is None else seed
    require_runs(experiment.runs, 1)
    require_whole("--seed", seed, 0)
    subject = replace(Subject.of(function), shape=saved.view.shape)
    joint = saved.view.hidden_row is not None
    runner = Runner(subject, workers or Workers(), seed, joint, saved.view.float_bits)
    try:
        return confirmed_finding(runner, claim, experiment, {})
    except WorkerLostError as error:
        return _unfinished(runner, error)


def search_and_confirm(
    runner: Runner, claim: Claim, pairs: Sequence[Pair], runs: int, moves: str | None = None
) -> Finding:
    """Choose one of `pairs` and an event, and test them, until `runner` has spent `runs`."""
    ranking = Ranking(runner, claim, runs - runner.spent)
    search = Search(ranking, moves)
    try:
        choice = search.run(pairs)
        experiment, predicted = _experiment(choice, runs - runner.spent), choice.best
    except OneSidedError as raised:
        calls = min(runs - runner.spent, _MOST_SINGLE_CALLS)
        coin = (_RAISING_COIN, 1 - _RAISING_COIN)[raised.side]
        events, predicted = [DirectedEvent(Raises(), raised.side)], None
        experiment = Experiment(raised.pair, events, calls, coin)
    effort = {"pairs_tried": search.tried, "pairs_refused": ranking.refused}
    return confirmed_finding(runner, claim, experiment, effort, predicted)


def _unfinished(runner: Runner, error: WorkerLostError) -> Finding:
    summary = f"The audit could not finish: {error}."
    return Finding("privacy", Verdict.ERROR, summary, {"seed": runner.seed, "runs": runner.spent})


def _experiment(choice: Choice, runs: int) -> Experiment:
    events = [choice.best.directed]
    if choice.rare_event:
        shares = zip((*events, choice.rare_event), _SHARES, strict=True)
        events = [replace(directed, share=share) for directed, share in shares]
    return Experiment(choice.pair, events, runs, choice.best.coin)


def _pairs(
    pair: Inputs | Mapping[str, Any] | None,
    search: str | None,
    shape: int | Sequence[int] | None,
    joint: bool,
    rng: np.random.Generator,
) -> list[Pair]:
    if pair is not None and search is None and shape is None:
        inputs = (pair.get("data"), pair.get("neighbour")) if isinstance(pair, Mapping) else pair
        if len(inputs) != 2:
            raise InputError(f"the pair has {len(inputs)} inputs; give (data, neighbour)")
        pairs = [Pair.of(*inputs)]
    elif pair is None and search is not None and shape is not None:
        if joint and search == "all":
            raise InputError("--joint hides one row, and --search all moves every row; use bidder")
        pairs = candidate_pairs(search, shape, rng)
    else:
        raise InputError("give either --pair, or --search with --shape")
    if joint:
        pairs[0].changed_row()
    return pairs
