"""How likely `posted` is to overflow, from its calibration and none of its code."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.posted.closing import log_at_least
from privmatch.audit.market.hard_cases import WorstMarket, all_alike
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.posted.calibration import PostedCalibration

_SCALES_SUMMED, _STEPS_PER_SCALE = 100, 32
_TESTS_BACK = 128
"""Earlier tests are left out, which can only raise a bound."""
_MODEL_GOODS, _MODEL_SCALES = 12, 16


def overflow_bound(calibration: PostedCalibration) -> float:
    """The sum over the goods, each on the load path that is worst for it."""
    public = calibration.public
    held_back = Counter(
        supply - capacity
        for supply, capacity in zip(public.supply, calibration.capacity, strict=True)
        if capacity > 0 and supply < public.bidders
    )
    return sum(goods * _chance(calibration, copies) for copies, goods in held_back.items())


def _chance(calibration: PostedCalibration, held_back: int) -> float:
    """That a good passes every test at or near its capacity, and so sells one copy too many.

    Everyone buys it, so its load at the i-th test back is supply + 1 − i·gap. It passes if
    load + η < capacity + ρ. Wide threshold noise ρ is summed in steps, each at its middle.
    """
    gap, scale = calibration.gap, calibration.threshold_scale
    excess = np.array(range(held_back + 1 - gap, -1, -gap)[:_TESTS_BACK], dtype=np.int64)
    reach, half = math.ceil(_SCALES_SUMMED * scale), int(scale // (2 * _STEPS_PER_SCALE))
    edges = np.arange(-reach, reach + 2 * half + 2, 2 * half + 1)
    at_least = np.exp(log_at_least(edges, scale))
    thresholds = edges[:-1, None] + half
    passes = np.exp(log_at_least(excess - thresholds + 1, calibration.query_scale).sum(axis=1))
    return float(-np.diff(at_least) @ passes + at_least[-1])


def worst_market(calibration: PostedCalibration) -> WorstMarket | None:
    """Goods that are free and that everyone ranks alike, so that each sells a copy every turn.

    Only the last tests decide an overflow. So the model keeps the noise, the gap and the reserve,
    and has just enough copies to reach those tests, with the last one at its worst place.
    """
    tested, supplies = calibration.tested, calibration.public.supply
    if not tested:
        return None
    held_back = min(supplies[good] - calibration.capacity[good] for good in tested)
    noise = _MODEL_SCALES * max(calibration.threshold_scale, calibration.query_scale)
    gap, goods = calibration.gap, min(len(tested), _MODEL_GOODS)
    largest = max(supplies[good] for good in tested)
    supply = min(gap * math.ceil((max(held_back, 0) + noise + 2) / gap) - 1, largest)
    public = PublicFacts(goods * (supply + gap), tuple(map(str, range(goods))), (supply,) * goods)
    model = replace(
        calibration,
        public=public,
        capacity=(max(supply - held_back, 1),) * goods,
        survey_rounds=0,
        price_rounds=0,
        premiums=(-2.0,),
    )
    gamma = calibration.parameters.gamma * (goods / len(tested))
    return WorstMarket(all_alike(public), model, gamma, most_cells=10**8)
