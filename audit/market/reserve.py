"""Whether the reserve is enough: its bound worked out afresh, and trials on the worst market."""

from functools import partial

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.confidence import upper_bound
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.frequency import decision, rate_ruled_out, sequential_verdict
from privmatch.audit.market.hard_cases import WorstMarket
from privmatch.audit.market.standard_sizes import standard_calibrations
from privmatch.audit.market.trials import MOST_TRIALS, affordable_trials, allocation_of
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import AnyMarket, loads

_ROUNDING = 1.001
"""Wide noise is summed in steps, which costs the recomputed bound less than this factor."""
_BATCH = 50
_TRIALS_OF_A_CERTAINTY = 200
"""No number of trials confirms that a good never overflows, so these only look for a fault."""


def with_overflow_bound(
    found: Finding, mechanism: AnyMechanism, calibration: Calibration
) -> Finding:
    """Add to `feasibility` the chance of an overflow that the calibration allows."""
    profile = profile_of(mechanism)
    bound = profile.overflow_bound(calibration)
    if bound is None:
        return found
    measured = {"overflow_bound": bound}
    for name, each in (("this market", calibration), *standard_calibrations(mechanism)):
        chance = profile.overflow_bound(each) or 0.0
        if not chance <= profile.overflow_allowed(each) * _ROUNDING:
            sentence = (
                f"The reserve of {each.reserve:,} is too small for {name}: recomputed, its bound "
                f"on the chance of an overflow is {min(chance, 1):.3g}."
            )
            return found.joined(Verdict.FAIL, sentence, measured)
    shown = max(bound, 1e-30)  # A smaller one may have been rounded to 0.
    sentence = f"Recomputed from the calibration, the chance is at most {shown:.3g} on any market."
    if not profile.overflow_allowed(calibration):
        sentence = "Recomputed from the calibration, no capacity leaves room for one."
    return found.joined(Verdict.PASS, sentence, measured)


def with_worst_market(
    found: Finding,
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    *,
    error_rate: float,
    seed: int,
    workers: Workers,
) -> Finding:
    """Add to `feasibility` trials on the worst market, until the test decides or time is up."""
    worst = profile_of(mechanism).worst_market(market, calibration)
    if worst is None:
        return found
    most = affordable_trials(worst.market.public, worst.most_cells, 3, MOST_TRIALS)
    most = most if worst.gamma else min(most, _TRIALS_OF_A_CERTAINTY)
    overflows = trials = 0
    while trials < most and not decision(overflows, trials, worst.gamma, error_rate):
        numbers = range(trials, min(trials + max(_BATCH, trials // 4), most))
        seeds = [seed_for(seed, "worst market", mechanism.name, number) for number in numbers]
        overflows += sum(workers.map(partial(_overflows, mechanism, worst), seeds))
        trials += len(seeds)
    verdict = sequential_verdict(overflows, trials, worst.gamma, error_rate)
    sentence = f"Where all bidders want the same goods, {overflows:,} of {trials:,} overflowed"
    if worst.gamma and worst.gamma != calibration.parameters.gamma:
        sentence += f" on {len(worst.market.goods)} goods, whose share of γ is {worst.gamma:.3g}"
    if decision(overflows, trials, worst.gamma, error_rate) == Verdict.PASS:
        sentence += f", which rules out a rate of {rate_ruled_out(worst.gamma):.3g}"
    elif verdict == Verdict.PASS and worst.gamma:
        shown = upper_bound(overflows, trials, 0.01)
        sentence += f", too few to test γ: at 99% they show only a rate below {shown:.2g}"
    measured = {"worst_market_overflows": overflows, "worst_market_trials": trials}
    return found.joined(verdict, f"{sentence}.", measured)


def _overflows(mechanism: AnyMechanism, worst: WorstMarket, seed: int) -> bool:
    allocation = allocation_of(mechanism, worst.market, worst.calibration, seed)
    return bool(np.any(loads(allocation, len(worst.market.goods)) > worst.market.supply))
