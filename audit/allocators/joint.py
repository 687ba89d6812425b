"""The `privacy-joint` check of a user's allocator, from its outputs alone.

There are up to three searches, each with its own fresh runs and its own part of the error rate, and
a leak ends the check. A short one on the smallest markets finds a gross leak in a form that is easy
to read. A short one on markets of the audited shape is for code that acts otherwise at that size.
The long one has all the small markets.
"""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace

from privmatch.audit.allocators import contested
from privmatch.audit.allocators.adapters import UserAllocator
from privmatch.audit.allocators.runner import MarketRunner
from privmatch.audit.allocators.witness import about_the_market
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.epsilon import EpsilonClaim
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.choosing import search_and_confirm
from privmatch.audit.privacy.sampled.events import Raises
from privmatch.audit.privacy.sampled.joint import CHECK
from privmatch.audit.privacy.sampled.screening import RUNS_A_PAIR, gaps
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters

RUNS = 200_000
_SMALLEST, _AUDITED_SHAPE, _LONG = (0.05, 0.2), (0.1, 0.2), (1.0, 0.6)
"""Each search's share of the runs, and of the error rate."""
_FULL_RUNS_UP_TO = 64
"""With more bidders a run takes longer, so there are fewer in proportion."""
_FEWEST_RUNS, _RUNS_TO_SHOW = 1_000, 100
"""Showing a loss of ε takes a multiple of e^ε runs."""
_SCREENING, _MOST_RANKED = 0.15, 48
_SLOW_SECONDS = 60


def check_allocator(
    allocator: UserAllocator,
    audited: PublicFacts,
    parameters: Parameters,
    *,
    runs: int = RUNS,
    error_rate: float,
    seed: int,
    workers: Workers,
) -> Finding:
    """A jointly private allocator fails with probability at most `error_rate`."""
    runners: list[MarketRunner] = []
    needed = _RUNS_TO_SHOW * math.exp(min(parameters.epsilon, 30))
    fewest = max(_FEWEST_RUNS, int(needed) if needed < 4 * runs else 0)  # Or it is out of reach.

    def runner() -> MarketRunner:
        runners.append(
            MarketRunner.of(allocator, parameters, workers, seed_for(seed, len(runners)))
        )
        return runners[-1]

    def search(shapes: Sequence[PublicFacts], of_runs: float, of_rate: float) -> Finding:
        claim = EpsilonClaim(parameters.epsilon, 1 - error_rate * of_rate)
        size = min(_FULL_RUNS_UP_TO / max(each.bidders for each in shapes), 1)
        return _search(runner(), claim, shapes, max(int(runs * size * of_runs), min(runs, fewest)))

    probe = runner()
    shapes = probe.contested_shapes(audited)
    own_size = runner()
    like = audited_shapes = [
        each for each in [contested.shape_like(audited)] if own_size.allocates(each)
    ]
    if not shapes:
        shapes, like = [each for each in like if min(each.supply) < each.bidders], []
    if not shapes:
        return _untested(
            probe, f"{allocator.name} gave out no scarce good in any market that was tried"
        )

    started = time.monotonic()
    found = [search(shapes[:2], *_SMALLEST)]
    seconds = (time.monotonic() - started) / _SMALLEST[0]
    if found[-1].verdict != Verdict.FAIL:
        _warn_if_slow(allocator, seconds)
    if found[-1].verdict != Verdict.FAIL and like:
        found.append(search(like, *_AUDITED_SHAPE))
    if found[-1].verdict != Verdict.FAIL:
        found.append(search(shapes, *_LONG))
    # The first search may lack power, since the last has its markets too. No other doubt is let go.
    doubts = [each for each in found[1:] if each.verdict != Verdict.PASS]
    if own_size.errors and not audited_shapes:
        doubts.append(_untested(own_size, "", " at this market's size"))
    if error := _first_error(runners, most_sides=1):
        summary = f"On just one of two neighbouring markets {error}, which points to a leak."
        doubts.append(replace(found[-1], verdict=Verdict.INCONCLUSIVE, summary=summary))
    final = found[-1] if found[-1].verdict == Verdict.FAIL else next(iter(doubts), found[-1])
    return _with_effort(final, found, [*shapes, *like], runners)


def _search(
    runner: MarketRunner, claim: Claim, shapes: Sequence[PublicFacts], runs: int
) -> Finding:
    """Screen many pairs of all the `shapes`, and rank those on which the others' goods moved."""
    pairs: list[Pair] = [*runner.pairs_in(shapes)]
    pairs = pairs[: max(int(_SCREENING * runs / RUNS_A_PAIR), 1)]
    try:
        gap = dict(zip(pairs, gaps(runner, pairs), strict=True))
        raised = sorted(runner.errors, key=lambda pair: len(runner.errors[pair]))
        usable = [pair for pair in pairs if pair not in raised]
        # A rare event moves few runs and can show a large loss, so the gap does not decide alone.
        widest, moved = (
            sorted(usable, key=lambda pair: -gap[pair]),
            sorted(usable, key=lambda pair: not gap[pair]),
        )
        ranked = [pair for both in zip(widest, moved, strict=True) for pair in both]
        one_sided = [pair for pair in raised if len(runner.errors[pair]) == 1]
        crashed = [pair for pair in one_sided if _is_exception(runner, pair)]
        chosen = list(dict.fromkeys([*crashed[:1], *ranked]))[:_MOST_RANKED] or raised[:1]
        found = search_and_confirm(runner, claim, Neighbours(chosen), runs)
    except InputError as error:
        return _untested(runner, str(error))
    if found.measured["event"] == Raises.WORDS and not _is_exception(runner, runner.confirmed):
        return _untested(runner, "")  # Nonsense may be in her own good, which nobody else sees.
    effort = {"pairs_tried": len(pairs), "pairs_refused": len(raised) - len(one_sided)}
    return about_the_market(replace(found, measured={**found.measured, **effort}), runner)


def _is_exception(runner: MarketRunner, pair: Pair | None) -> bool:
    errors = runner.errors.get(pair, {}) if pair else {}
    return all(error.startswith("raised ") for error in errors.values())


def _untested(runner: MarketRunner, reason: str, where: str = "") -> Finding:
    summary = f"Privacy was not tested{where}: {_first_error([runner]) or reason}."
    measured = {"epsilon_claimed": runner.parameters.epsilon, "event": None, "runs": runner.spent}
    return Finding(CHECK, Verdict.INCONCLUSIVE, summary, measured, runner.allocator.name)


def _first_error(runners: Sequence[MarketRunner], most_sides: int = 2) -> str | None:
    raised = (e for runner in runners for e in runner.errors.values() if len(e) <= most_sides)
    return next((f"it {error}" for sides in raised for error in sides.values()), None)


def _with_effort(
    final: Finding,
    found: Sequence[Finding],
    shapes: Sequence[PublicFacts],
    runners: Sequence[MarketRunner],
) -> Finding:
    runs, summary = sum(each.spent for each in runners), final.summary
    tried = max(each.measured.get("pairs_tried", 0) for each in found)
    if final.verdict == Verdict.PASS:
        sizes = sorted({each.bidders for each in shapes})
        summary += (
            f" It took {runs:,} runs, on {tried:,} pairs of invented markets with "
            f"{', '.join(f'{size:,}' for size in sizes)} bidders."
        )
        if error := _first_error(runners):
            summary += f" Some markets were skipped, as {error}."
    return replace(final, summary=summary, measured={**final.measured, "runs": runs})


def _warn_if_slow(allocator: UserAllocator, seconds: float) -> None:
    if seconds > _SLOW_SECONDS:
        logging.getLogger("privmatch").warning(
            f"Testing the privacy of {allocator.name!r} will take about {seconds / 60:.0f} min; "
            "a lower --runs is quicker, and has less power."
        )
