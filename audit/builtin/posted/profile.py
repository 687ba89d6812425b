"""The profile of `posted`. It promises no equilibrium and no welfare."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from privmatch.audit.builtin.posted import faults, overflow
from privmatch.audit.builtin.posted.family import PostedFamily
from privmatch.audit.builtin.posted.sure_cases import sure_cases
from privmatch.audit.market.hard_cases import SureCase, WorstMarket
from privmatch.audit.profile import Profile, whole_supply
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.posted.posted import Posted


@dataclass(frozen=True)
class PostedProfile(Profile):
    mechanism: Posted = field(default_factory=Posted)
    billboard = PostedBillboard
    faults: ClassVar = {
        "no-threshold-noise": faults.NoThresholdNoise(),
        "shared-threshold": faults.SharedThreshold(),
        "close-on-true-load": faults.CloseOnTrueLoad(),
        "budget-spent-twice": faults.BudgetSpentTwice(),
        "prices-from-true-demand": faults.PricesFromTrueDemand(),
    }

    @property
    def family(self) -> PostedFamily:
        return PostedFamily(self.mechanism)

    def noise_draws(self, calibration: PostedCalibration) -> int:
        return calibration.horizon // calibration.gap * len(calibration.tested)

    def copies_to_sell(self, calibration: PostedCalibration) -> tuple[int, ...]:
        """Among t tests, noise seldom closes a good more than ln(t) of its two scales early."""
        scales = calibration.threshold_scale + calibration.query_scale
        early = math.ceil(scales * math.log1p(calibration.horizon / calibration.gap))
        offered = zip(calibration.public.supply, calibration.capacity, strict=True)
        return tuple(min(supply, max(capacity - early, 0)) for supply, capacity in offered)

    def forecast(self, calibration: PostedCalibration) -> float:
        """A good closes about ln(tests between two sales) query scales early."""
        capacity, tests = (
            np.array(calibration.capacity),
            calibration.public.bidders / calibration.gap,
        )
        early = calibration.query_scale * np.log1p(tests / np.maximum(capacity, 1))
        return self._share_of_seats(calibration.public, np.maximum(capacity - early, 0))

    def overflow_bound(self, calibration: PostedCalibration) -> float:
        return overflow.overflow_bound(calibration)

    def worst_market(self, market: AnyMarket, calibration: PostedCalibration) -> WorstMarket | None:
        return overflow.worst_market(calibration)

    def sure_cases(
        self, calibration: PostedCalibration, rng: np.random.Generator
    ) -> Iterator[SureCase]:
        return sure_cases(self.mechanism, calibration.parameters, rng)

    def scaled_constants(
        self, calibration: PostedCalibration, factor: float, model: PublicFacts
    ) -> dict[str, Any]:
        scales = ("survey_scale", "demand_scale", "threshold_scale", "query_scale")
        gap = math.ceil(calibration.gap / factor)
        return {scale: getattr(calibration, scale) / factor for scale in scales} | {"gap": gap}

    def without_reserve(self, calibration: PostedCalibration) -> PostedCalibration:
        """With one pass for the attacks' bidders who pay 1, and one for their spies."""
        return replace(calibration, capacity=whole_supply(calibration), gap=1, premiums=(0.75, 0.0))
