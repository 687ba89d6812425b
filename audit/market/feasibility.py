"""No good is given to more bidders than it has copies, except with probability γ."""

from collections.abc import Sequence

import numpy as np

from privmatch.audit.confidence import upper_bound
from privmatch.audit.findings import Chart, Finding, Series, Verdict
from privmatch.audit.market.frequency import sequential_verdict
from privmatch.audit.market.trials import Trial
from privmatch.mechanism.interface import Calibration

_GOODS_DRAWN = 20


def check_feasibility(
    mechanism: str,
    calibration: Calibration,
    trials: Sequence[Trial],
    gamma: float,
    error_rate: float,
) -> Finding:
    """Where `gamma` is 0, one overflow fails."""
    count = len(trials)
    overflows = sum(trial.overflowed for trial in trials)
    excess = max(trial.attained.excess for trial in trials)
    verdict = sequential_verdict(overflows, count, gamma, error_rate)
    summary = f"{overflows} of {count} trials overflowed, "
    summary += f"against γ = {gamma:g}" if gamma else "where none may"
    if overflows:
        summary += f"; the worst put a good {excess:,} over its supply."
    elif any(trial.loads.any() for trial in trials):
        summary += f", with a reserve of {calibration.reserve:,}." if calibration.reserve else "."
    else:
        verdict, summary = Verdict.NOT_APPLICABLE, "Nothing was allocated in any trial."
    measured = {
        "overflows": overflows,
        "trials": count,
        "gamma": gamma,
        "overflow_rate_upper_95": upper_bound(overflows, count, 0.05),
        "largest_excess": excess,
        "reserve": calibration.reserve,
    }
    chart = _load_chart(calibration, trials)
    return Finding("feasibility", verdict, summary, measured, mechanism, charts=[chart])


def _load_chart(calibration: Calibration, trials: Sequence[Trial]) -> Chart:
    supply = np.array(calibration.public.supply)
    largest = np.max([trial.loads for trial in trials], axis=0)
    fullest = np.sort(np.argsort(-largest / np.maximum(supply, 0.5), kind="stable")[:_GOODS_DRAWN])
    which = f"The {len(fullest)} fullest of {len(supply):,} goods. " * (len(supply) > _GOODS_DRAWN)
    return Chart(
        "Load against supply",
        "good",
        "copies",
        [
            Series("largest load in any trial", largest[fullest].tolist(), style="bars"),
            Series("supply", supply[fullest].tolist(), style="dashed"),
        ],
        categories=[calibration.public.goods[good] for good in fullest],
        caption=f"{which}A bar above its dashed line is an overflow.",
    )
