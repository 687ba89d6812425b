"""The `privacy-exact` check of a user's code."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.interrupt import AuditInterrupt, acknowledge_interrupt
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.exact.following.libraries import following_libraries
from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.exact.search.judge import Judge
from privmatch.audit.privacy.exact.search.search import ReplaySearch
from privmatch.audit.privacy.exact.search.trial import Code, Replayer
from privmatch.audit.privacy.exact.search.verdict import conclude
from privmatch.audit.privacy.exact.sites import Site, is_passed_through
from privmatch.audit.privacy.exact.transcript import Output
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.progress import logging_progress
from privmatch.audit.privacy.sampled.subject import RaisedError, Subject
from privmatch.audit.privacy.warned import each_warning_once
from privmatch.mechanism.errors import InputError

RUNS, SECONDS = 24_000, 60.0
"""The time applies only if neither is given."""
_WARM_UP_PAIRS = 24


@dataclass(frozen=True)
class ReplayEffort:
    seed: int
    runs: int | None = None
    seconds: float | None = None
    stop_early: bool = False
    opening: Steering | None = None


def check_function(
    subject: Subject, claim: Claim, neighbours: Neighbours, joint: bool, effort: ReplayEffort
) -> Finding:
    @lru_cache(maxsize=4)
    def prepared(pair: Pair, side: int) -> tuple[Subject, Any]:
        return replace(subject, hidden_row=pair.changed_row() if joint else None), pair.argument(
            side
        )

    def code(pair: Pair, side: int, rng: np.random.Generator) -> Output:
        seen, data = prepared(pair, side)
        entries, _ = next(seen.entries(data, rng, 1))
        numbers = {name: float(value) for name, value in entries.numbers.items()}
        return {**dict.fromkeys(entries.facts), **numbers}

    def finding(search: ReplaySearch) -> Finding:
        found = conclude(search, joint, "sample it: run the same audit without --exact")
        relation, domain = neighbours.tested(search.tried)
        tested = f" Tested where {relation}, on {domain}." if neighbours.search else ""
        return replace(
            found,
            summary=found.summary + tested * (found.verdict == Verdict.PASS),
            measured={**found.measured, "relation": relation, "domain": domain},
        )

    rng = np.random.default_rng([effort.seed, 1])
    pairs = [*neighbours.pairs, *neighbours.further(neighbours.pairs, rng)]
    vary = neighbours.varied if neighbours.search else None
    return replay_code(code, subject.name, claim, pairs, vary, effort, finding)


def replay_code(
    code: Code,
    name: str,
    claim: Claim,
    pairs: Sequence[Pair],
    vary: Callable[[Pair, np.random.Generator], Pair] | None,
    effort: ReplayEffort,
    finding: Callable[[ReplaySearch], Finding],
) -> Finding:
    """Search, and word the result with `finding` while the libraries are still followed."""
    rng, runs = np.random.default_rng([effort.seed, 2]), effort.runs or RUNS
    seconds = effort.seconds or (np.inf if effort.runs else SECONDS)
    replayer = Replayer(code)
    judge, deadline = Judge(replayer, claim, rng), time.monotonic() + seconds
    search = ReplaySearch(judge, pairs, vary, runs, deadline, effort.stop_early, effort.opening)

    def concluded() -> Finding:
        found = finding(search)
        return replace(found, measured={**found.measured, "seed": effort.seed})

    with each_warning_once(), logging_progress(replayer, runs):
        runs_plainly = _warm_up(replayer, pairs[:_WARM_UP_PAIRS], rng)
        with following_libraries():
            try:
                search.run()
            except KeyboardInterrupt:
                acknowledge_interrupt()
                search.stopped = "interrupt"
                raise AuditInterrupt(concluded()) from None
            if (trial := search.first_refusal) and judge.worst is None and not judge.doubts:
                if not runs_plainly:
                    raise InputError(
                        f"{name} {trial.first.error} on both {trial.pair.shown(0)} and "
                        f"{trial.pair.shown(1)}; mend it, or give a --pair that it accepts"
                    )
                reason = (
                    "given the replay's noise, which is an array even if it is one number, it "
                    f"{trial.first.error}{_place(trial.first.error)}"
                )
                judge.doubt(trial, reason)
            return concluded()


def _warm_up(replayer: Replayer, pairs: Sequence[Pair], rng: np.random.Generator) -> bool:
    """Whether the code runs with a plain generator. That makes it import what it needs."""
    for pair in pairs:
        replayer.spent += 1
        with suppress(RaisedError):
            replayer.code(pair, 1, rng.spawn(1)[0])
            return True
    return False


def _place(error: Exception | None) -> str:
    traceback, site = ((error and error.__cause__) or Exception()).__traceback__, None
    while traceback:
        if not is_passed_through(traceback.tb_frame, ("privmatch",)):
            site = Site(traceback.tb_frame.f_code.co_filename, traceback.tb_lineno)
        traceback = traceback.tb_next
    return f" at {site}" if site else ""
