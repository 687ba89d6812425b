"""What each privacy check means for a user's allocator, whose proof the audit does not know."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from privmatch.audit.allocators.adapters import UserAllocator
from privmatch.audit.allocators.exact import check_allocator_exactly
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

    def no_proof(seed: int) -> Finding:
        summary = (
            f"Not tested: this check follows a privacy proof, and knows none for {allocator.name}; "
            "use --check privacy-joint."
        )
        return Finding("noise", Verdict.INCONCLUSIVE, summary, mechanism=allocator.name)

    # The replay fails some sound allocators, such as sparse vectors, so it must be asked for.
    if all(map(selection.wants, OF_PRIVACY)):
        return {sampled: search}
    exact = partial(
        check_allocator_exactly,
        allocator,
        market.public,
        parameters,
        runs=selection.runs,
        error_rate=error_rate,
    )
    return {sampled: search, "privacy-exact": exact, "noise": no_proof, "release": no_release}
