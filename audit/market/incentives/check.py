"""The `incentives` check: the most that a bidder was found to gain by misreporting her values.

A gain is her true value for what she gets by lying, less that for what she gets by telling the
truth, with the same randomness and no payments. Many lies are tried on a few runs, the better ones
on more, and the best is measured on fresh runs. Only a claim to be truthful can fail.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import logsumexp

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.incentives import witness
from privmatch.audit.market.incentives.lies import HonestRuns, Lie, lies_on, own_values
from privmatch.audit.market.incentives.venues import INVENTED, audited_venue, invented_venues
from privmatch.audit.privacy.inputs.pairs import show
from privmatch.audit.privacy.sampled.subject import UserCodeError
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.interface import AnyMechanism, can_be_truthful
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket
from privmatch.mechanism.parameters import Parameters

CHECK = witness.KIND
_KEPT = 4
"""Each stage of the search keeps one lie in this many."""
_BENEFIT_OF_DOUBT = 1.5
"""Standard errors, added in early stages. Else lies that change nothing crowd out unlucky ones."""
_SUSPICIOUS = 3
"""Standard errors. A mean gain above this is no pass, though the exact bound may still be 0."""
_FEWEST_THAT_MATTER = 10
_STAKES = 0.999 / 2 ** np.arange(8)


class _LieEffort(NamedTuple):
    audited_lies: int
    invented_lies: int
    """On each invented market."""
    stages: tuple[int, ...]
    """The runs that each lie still in the search has had, after each stage."""
    fresh_runs: int


_MEASURING = _LieEffort(24, 5, (4, 16, 48), 200)
_TESTING = _LieEffort(48, 40, (16, 64, 256, 768), 3_000)


def check_incentives(
    mechanism: AnyMechanism,
    market: AnyMarket,
    parameters: Parameters,
    *,
    error_rate: float,
    seed: int,
) -> Finding:
    """A truthful mechanism fails with probability at most `error_rate`."""
    try:
        return _measure(mechanism, market, parameters, error_rate, seed)
    except UserCodeError as error:
        return _untested(mechanism, parameters, f"The lies could not be tried: {error}.")


def _untested(mechanism: AnyMechanism, parameters: Parameters, summary: str) -> Finding:
    verdict = Verdict.INCONCLUSIVE if parameters.truthful else Verdict.NOT_APPLICABLE
    return Finding(CHECK, verdict, summary, {"gain": None, "lies": 0}, mechanism.name)


def _measure(
    mechanism: AnyMechanism, market: AnyMarket, parameters: Parameters, error_rate: float, seed: int
) -> Finding:
    effort, rng = _TESTING if parameters.truthful else _MEASURING, np.random.default_rng(seed)
    audited, lies = audited_venue(mechanism, market, parameters, seed), list[Lie]()
    if audited.calibration.allocates:
        lies += lies_on(HonestRuns(mechanism, audited, seed), effort.audited_lies, rng)
    for venue in invented_venues(mechanism, market.public, parameters, rng):
        with suppress(UserCodeError):  # `privacy-joint` reports code that small markets break.
            if venue.calibration.allocates:
                (honest := HonestRuns(mechanism, venue, seed)).allocation(0)
                lies += lies_on(honest, effort.invented_lies, rng)
    if not lies:
        summary = "Nothing that anyone wants would be allocated, so no lie was tried."
        return _untested(mechanism, parameters, summary)

    runs = range(effort.stages[-1], effort.stages[-1] + effort.fresh_runs)
    finalists = [_search(lies, effort.stages, relative=False)]
    if parameters.truthful:  # A small gain refutes the claim too, if her values are small.
        finalists.append(_search(lies, effort.stages, relative=True))
    told = [(lie, runs) for lie in finalists]
    if _in_every_run(mechanism, parameters):
        for lie in finalists:
            lie.tell(runs)
        won = [(gain, i, run) for i, lie in enumerate(lies) for run, gain in lie.gains.items()]
        gain, i, run = max(won)
        told = [(lies[i], range(run, run + 1))] if gain > 0 else told
    mattered = sum(any(lie.gains.values()) for lie in lies)
    labels = list(dict.fromkeys(lie.honest.venue.label for lie in lies))
    search = {"lies": len(lies), "lies_that_mattered": mattered, "markets": labels}
    found = [_conclude(*each, market, error_rate / len(finalists), search) for each in told]
    return max(found, key=lambda each: (each.verdict == Verdict.FAIL, each.verdict != Verdict.PASS))


def replay_lie(
    document: Mapping[str, Any],
    mechanism: AnyMechanism | None,
    market: AnyMarket | None,
    place: str,
) -> Finding:
    """Tell a witness's lie again, with the same randomness, to the code as it is now."""
    lie, runs, error_rate = witness.from_json(document, mechanism, market, place)
    if all((lie.honest.allocation(run) == NO_GOOD).all() for run in runs):
        summary = "Nothing was allocated, so the lie was not put to the test."
        return _untested(lie.honest.mechanism, lie.honest.venue.parameters, summary)
    return _conclude(lie, runs, market, error_rate, {"lies": 1})


def _search(lies: Sequence[Lie], stages: Sequence[int], *, relative: bool) -> Lie:
    """For the greatest gain, or if `relative`, the greatest as a share of her top value."""
    done = 0
    for runs in stages:
        for lie in lies:
            lie.tell(range(done, runs))
        doubt = _BENEFIT_OF_DOUBT * (runs < stages[-1])
        ranked = sorted(lies, key=lambda lie: -_hoped_for(lie, doubt) / lie.most_value**relative)
        lies, done = ranked[: math.ceil(len(lies) / _KEPT)], runs
    return lies[0]


def _hoped_for(lie: Lie, doubt: float) -> float:
    """A lie that has changed anything may yet win outright, in a run that it has not met."""
    gains = list(lie.gains.values())
    return _mean_plus(gains, doubt) + doubt * any(gains) * lie.most_value / len(gains)


def _mean_plus(gains: ArrayLike, standard_errors: float) -> float:
    each = np.asarray(gains)
    return float(each.mean() + standard_errors * each.std() / math.sqrt(len(each)))


def _in_every_run(mechanism: AnyMechanism, parameters: Parameters) -> bool:
    """Ours claim that no lie gains in any run. Any other claim is about the mean."""
    return parameters.truthful and can_be_truthful(mechanism) and bool(profile_of(mechanism).family)


def _conclude(
    lie: Lie, runs: range, audited: AnyMarket | None, error_rate: float, search: Mapping[str, Any]
) -> Finding:
    mechanism, venue, gains = lie.honest.mechanism, lie.honest.venue, lie.tell(runs)
    gain, claimed = max(float(gains.mean()), 0.0), venue.parameters.truthful
    lower = _least_mean(gains / lie.most_value, error_rate) * lie.most_value
    name = venue.market.bidder_name(lie.bidder)
    if audited is not None and venue.originals is not None:
        name = audited.bidder_name(int(venue.originals[lie.bidder]))
    values = own_values(venue.market, lie.bidder)
    told = f"bidder {name} reports {show(lie.report)} in place of {show(values)}"
    mattered = search.get("lies_that_mattered")
    best = "The lie" if mattered is None else f"The best of {search['lies']:,} lies"

    if len(runs) == 1:
        summary = f"In one run, a lie gains {gain:.3g}: on {venue.label}, {told}."
    elif gain > 0:
        summary = (
            f"{best} gains {gain:.3g} on average in {len(runs):,} "
            f"fresh runs, and at least {lower:.3g} with confidence {1 - error_rate:.6g}: "
            f"on {venue.label}, {told}."
        )
    else:
        summary = f"{best} gains nothing on average in {len(runs):,} fresh runs."
    if mattered is not None and not gain:
        invented = [label for label in search["markets"] if label.startswith(INVENTED)]
        places = [label for label in search["markets"] if label not in invented]
        places += [f"{len(invented)} small invented markets"] * bool(invented)
        summary += f" They were tried on {' and '.join(places)}."
    if not claimed:
        verdict = Verdict.NOT_APPLICABLE
        summary = f"{mechanism.name} does not claim to be truthful (see --truthful). {summary}"
    elif lower > 0 or (gain > 0 and _in_every_run(mechanism, venue.parameters)):
        verdict, summary = Verdict.FAIL, f"{mechanism.name} is not truthful. {summary}"
    elif _mean_plus(gains, -_SUSPICIOUS) > 0:
        verdict, summary = Verdict.INCONCLUSIVE, f"{summary} That is suspicious, but not shown."
    elif mattered is not None and mattered < _FEWEST_THAT_MATTER:
        verdict = Verdict.INCONCLUSIVE
        summary += f" But the liar's goods changed under {mattered} of them: too few for a test."
    else:
        verdict = Verdict.PASS
        summary += f" {mattered:,} of the lies changed what the liar got." if mattered else ""
    measured = {
        "gain": gain,
        "gain_lower": lower,
        "confidence": 1 - error_rate,
        "largest_gain_in_a_run": max(float(gains.max()), 0.0),
        "runs": len(runs),
        "claimed_truthful": claimed,
        "market": venue.label,
        **search,
    }
    saved = witness.to_json(lie, name, runs, error_rate, audited) if gain > 0 else None
    return Finding(CHECK, verdict, summary, measured, mechanism.name, witness=saved)


def _least_mean(gains: Floats, error_rate: float) -> float:
    """A lower confidence bound on the mean of independent `gains` ≥ −1, or 0.

    If the mean is at most m, then Π(1 + λ(x − m)/(1 + m)) has a mean of at most 1 for each stake λ
    in [0, 1), and so has their average. By Markov's inequality it reaches 1/`error_rate` with at
    most that probability. It falls as m rises.
    """

    def evidence(mean: float) -> float:
        bets = _STAKES[:, None] * (np.maximum(gains, -1) - mean) / (1 + mean)
        return float(logsumexp(np.log1p(bets).sum(axis=1)) - math.log(len(_STAKES) / error_rate))

    return float(brentq(evidence, 0, gains.max())) if evidence(0) > 0 else 0.0
