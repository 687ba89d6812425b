"""What each privacy check means for a user's allocator, whose proof the audit does not know."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from privmatch.audit.allocators.adapters import UserAllocator
from privmatch.audit.allocators.joint import RUNS, check_allocator
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.selection import OF_PRIVACY, Selection
from privmatch.audit.workers import Workers
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.parameters import Parameters


def allocator_checks(
    allocator: UserAllocator,
    market: AnyMarket,
    parameters: Parameters,
    selection: Selection,
    error_rate: float,
    workers: Workers,
) -> dict[str, Callable[..., Any]]:
    """One search stands for both sampled checks, and for privacy as a whole."""
    sampled = "privacy-joint" if selection.wants("privacy-joint") else "privacy"

    def search(seed: int) -> Finding:
        given, runs = (allocator, market.public, parameters), selection.runs or RUNS
        found = check_allocator(
            *given, runs=runs, error_rate=error_rate, seed=seed, workers=workers
        )
        return replace(found, id=sampled)

    def no_release(seed: int) -> Finding:
        summary = f"This check runs `privmatch match`, which does not serve {allocator.name}."
        return Finding("release", Verdict.NOT_APPLICABLE, summary, mechanism=allocator.name)

    if all(map(selection.wants, OF_PRIVACY)):
        return {sampled: search}
    unfit = {
        check: partial(_no_proof, check, allocator.name) for check in ("privacy-exact", "noise")
    }
    return {sampled: search, **unfit, "release": no_release}


def _no_proof(check: str, mechanism: str, seed: int) -> Finding:
    summary = (
        f"Not tested: this check follows a privacy proof, and knows none for {mechanism}; "
        "use --check privacy-joint."
    )
    return Finding(check, Verdict.INCONCLUSIVE, summary, mechanism=mechanism)
