"""Whether welfare is below an earlier report's by more than chance.

The test is Mann and Whitney's, one-sided and exact, so it assumes nothing about how welfare is
distributed. It uses fresh trials, whose number is fixed beforehand: the audit's own may share their
seeds with the report's. It stops early only to pass, which cannot raise its false-alarm rate.
"""

import math
from collections.abc import Sequence
from functools import partial
from statistics import median

import numpy as np

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.earlier_report import EarlierWelfare
from privmatch.audit.market.trials import allocation_of
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import AnyMarket

_FRESH_TRIALS = range(40, 201)
"""The fewest of these with which the test can fail. A report of fewer trials needs more."""
_BATCH = 4
_LEAST_FALL_ON_OFFER = 0.004
"""Of the copies, at a standard size. That share is no sample, so any fall is real."""


def with_baseline(
    found: Finding,
    earlier: EarlierWelfare | None,
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    *,
    error_rate: float,
    seed: int,
    workers: Workers,
) -> Finding:
    """Add the comparison to `welfare`. Unchanged code fails it with probability `error_rate`."""
    if earlier is None or earlier.ratio is None or not earlier.shares:
        sentence = f"The baseline has no welfare of {mechanism.name} to compare with."
        return found.joined(Verdict.INCONCLUSIVE, sentence, {"baseline_ratio": None})
    before, now = earlier.shares_on_offer or {}, found.measured.get("shares_on_offer", {})
    for size in sorted(before.keys() & now.keys()):
        if now[size] < before[size] - _LEAST_FALL_ON_OFFER:
            sentence = (
                f"The reserve has grown: for {size}, {now[size]:.1%} of the copies are on offer, "
                f"against the baseline's {before[size]:.1%}."
            )
            return found.joined(Verdict.FAIL, sentence, {"baseline_ratio": earlier.ratio})
    shares, name = earlier.shares, f"the baseline's {earlier.ratio:.4f}"
    measured = {"baseline_ratio": earlier.ratio, "baseline_error_rate": error_rate}
    if found.measured["ratio"] is None:
        verdict = Verdict.FAIL if earlier.ratio else Verdict.PASS
        return found.joined(verdict, f"Nothing is allocated, against {name}.", measured)
    if found.measured["ratio"] >= earlier.ratio - TOLERANCE and len(shares) > 2:
        return found.joined(Verdict.PASS, f"Welfare is not below {name}.", measured)
    enough = (n for n in _FRESH_TRIALS if math.comb(n + len(shares), n) * error_rate >= 1)
    if (planned := next(enough, None)) is None:
        sentence = f"{len(shares)} trials are too few to test against {name}; remake it with more."
        return found.joined(Verdict.INCONCLUSIVE, sentence, measured)

    fresh: list[float] = []
    one = partial(_welfare, mechanism, market, calibration)
    while len(fresh) < planned and _least_p_value(fresh, planned, shares) <= error_rate:
        numbers = range(len(fresh), min(len(fresh) + _BATCH, planned))
        seeds = [seed_for(seed, "baseline", mechanism.name, number) for number in numbers]
        fresh += [each / found.measured["optimum"] for each in workers.map(one, seeds)]
    measured |= {"baseline_fresh_trials": len(fresh)}
    if _least_p_value(fresh, planned, shares) > error_rate:
        return found.joined(Verdict.PASS, f"Welfare is within chance of {name}.", measured)
    sentence = (
        f"Welfare fell from {name} of the optimum to {median(fresh):.4f} in {planned} fresh "
        f"trials, which chance would do less than once in {1 / error_rate:,.0f} audits."
    )
    return found.joined(Verdict.FAIL, sentence, measured)


def _least_p_value(fresh: Sequence[float], planned: int, earlier: Sequence[float]) -> float:
    """As if every trial still to come had no welfare at all. A tie counts as no loss."""
    from scipy.stats import mannwhitneyu

    padded = np.append(np.add(fresh, TOLERANCE), np.full(planned - len(fresh), -1.0))
    return float(mannwhitneyu(padded, earlier, alternative="less", method="exact").pvalue)


def _welfare(
    mechanism: AnyMechanism, market: AnyMarket, calibration: Calibration, seed: int
) -> float:
    return float(market.values_of(allocation_of(mechanism, market, calibration, seed)).sum())
