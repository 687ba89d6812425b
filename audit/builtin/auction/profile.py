"""The profiles of the paper's three auctions."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from privmatch.audit.builtin.auction import equilibrium, guarantees, noise_faults, true_data_faults
from privmatch.audit.builtin.auction.family import AuctionFamily
from privmatch.audit.builtin.auction.overflow import overflow_bound
from privmatch.audit.builtin.auction.plain.palloc import PlainPAlloc
from privmatch.audit.builtin.auction.plain.pmatch import PlainPMatch
from privmatch.audit.builtin.auction.proven import REPORTS_BIDS, REPORTS_FIRST
from privmatch.audit.builtin.auction.sure_cases import sure_cases
from privmatch.audit.market.hard_cases import SureCase
from privmatch.audit.market.promises import Guarantee, Promise
from privmatch.audit.privacy.noise.law_tests import tail
from privmatch.audit.profile import Profile, whole_supply
from privmatch.lp.any_market import optimum
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.auction import counter_steps, require_affordable
from privmatch.mechanism.auction.billboard import AuctionBillboard, CountReader
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.multiplicative import (
    PMatchMultiplicative,
    estimate_margin,
    estimate_scale,
)
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market, PublicFacts
from privmatch.mechanism.parameters import Parameters

_INCREMENTS = (0.3, 0.1, 0.03)
"""A plan credits an auction with the best of these α: coarse prices need fewer rounds."""
_LEAST_GAMMA = 1e-30


class _AuctionProfile(Profile):
    billboard = AuctionBillboard
    is_from_paper = True
    plan_trials, plan_bidders = 1, 5_000  # Its loss is its reserve and its few rounds, not luck.

    def require_affordable(self, calibration: AuctionCalibration) -> None:
        require_affordable(calibration, will_run=calibration.allocates)

    def noise_draws(self, calibration: AuctionCalibration) -> int:
        return counter_steps(calibration)

    def copies_to_sell(self, calibration: AuctionCalibration) -> tuple[int, ...]:
        """Up to β copies of a good with a price go unsold."""
        offered = zip(calibration.public.supply, calibration.capacity, strict=True)
        beyond_reserve = calibration.unsold_bound - calibration.reserve
        return tuple(min(supply, max(capacity - beyond_reserve, 0)) for supply, capacity in offered)

    def overflow_bound(self, calibration: AuctionCalibration) -> float:
        return overflow_bound(calibration)

    def worst_market(self, market: AnyMarket, calibration: AuctionCalibration) -> None:
        """Real noise comes nowhere near the reserve. `sure_cases` has noise that does."""

    def sure_cases(
        self, calibration: AuctionCalibration, rng: np.random.Generator
    ) -> Iterator[SureCase]:
        plain = PlainPAlloc if self.serves_bundles else PlainPMatch
        asked = calibration.parameters
        return sure_cases(self.mechanism, plain, asked, rng, bundles=self.serves_bundles)

    def calibrations_to_try(
        self, public: PublicFacts, parameters: Parameters, goods: int
    ) -> list[Any]:
        """The k + 1 counters share γ equally, so a few goods with their share will do."""
        few = replace(public, goods=public.goods[:goods], supply=public.supply[:goods])
        gamma = max(parameters.gamma * (len(few.goods) + 1) / (len(public.goods) + 1), _LEAST_GAMMA)
        return [
            self.mechanism.calibrate(few, replace(parameters, gamma=gamma, alpha=a, rho=a / 10))
            for a in _INCREMENTS
        ]

    def scaled_constants(
        self, calibration: AuctionCalibration, factor: float, model: PublicFacts
    ) -> dict[str, Any]:
        target = calibration.halting_target
        return {
            "noise_scale": calibration.noise_scale / factor,
            "error_bound": round(calibration.error_bound / factor),
            "halting_target": target and target * model.bidders / calibration.public.bidders,
        }

    def without_reserve(self, calibration: AuctionCalibration) -> AuctionCalibration:
        # Her own bid counts against her, so it takes one copy more.
        return replace(calibration, capacity=whole_supply(calibration, extra=1))

    def goods_seen(self, billboard: AuctionBillboard) -> Ints:
        """The good whose count rose most at the position's first turn, if one did."""
        turns = np.arange(billboard.calibration.public.bidders + 1)
        rises = np.diff(CountReader(billboard).counts_at(turns), axis=0)
        return np.where(rises.any(axis=1), rises.argmax(axis=1), NO_GOOD)


@dataclass(frozen=True)
class PMatchProfile(_AuctionProfile):
    mechanism: PMatch = field(default_factory=PMatch)
    faults: ClassVar = {
        "halved-noise": noise_faults.HalvedNoise(),
        "short-tree": noise_faults.ShortTree(),
        "removal-sensitivity": noise_faults.RemovalSensitivity(),
        "shared-noise": noise_faults.SharedNoise(),
        "rare-noiseless-run": noise_faults.RareNoiselessRun(),
        "halt-on-true-count": true_data_faults.HaltOnTrueCount(),
        "evict-on-true-load": true_data_faults.EvictOnTrueLoad(),
        "tie-break-on-true-loads": true_data_faults.TieBreakOnTrueLoads(),
        "scaled-by-maximum": true_data_faults.ScaledByMaximum(),
    }

    @property
    def family(self) -> AuctionFamily:
        return AuctionFamily(self.mechanism, REPORTS_FIRST)

    def guarantee(self, market: AnyMarket, calibration: Any, optimum: float) -> Guarantee:
        return guarantees.additive_guarantee(calibration, optimum)

    def promise(self, billboard: AuctionBillboard) -> Promise:
        return equilibrium.promise(billboard, equilibrium.on_few_outbid(billboard))


@lru_cache(maxsize=4)
def _optimum_value(market: Market) -> float:
    return optimum(market).value


@dataclass(frozen=True)
class CountBidsProfile(_AuctionProfile):
    mechanism: PMatchMultiplicative = PMatchMultiplicative(_optimum_value)  # noqa: RUF009
    faults: ClassVar = {"true-optimum": true_data_faults.TrueOptimum(_optimum_value)}

    @property
    def family(self) -> AuctionFamily:
        return AuctionFamily(self.mechanism, REPORTS_BIDS)

    def guarantee(self, market: AnyMarket, calibration: Any, optimum: float) -> Guarantee:
        return guarantees.multiplicative_guarantee(market, calibration, optimum)

    def promise(self, billboard: AuctionBillboard) -> Promise:
        return equilibrium.promise(billboard, equilibrium.on_few_bids(billboard))

    def overflow_bound(self, calibration: AuctionCalibration) -> float:
        """An estimate of OPT that misses its margin breaks a promise too, out of the same γ."""
        counters, asked = overflow_bound(calibration), calibration.parameters
        if asked.public_optimum is not None or not counters:
            return counters
        return counters + tail(max(estimate_margin(asked), 1), estimate_scale(asked))


@dataclass(frozen=True)
class PAllocProfile(_AuctionProfile):
    mechanism: PAlloc = field(default_factory=PAlloc)

    def serves(self, market: AnyMarket) -> bool:
        return True

    @property
    def family(self) -> AuctionFamily:
        return AuctionFamily(self.mechanism, REPORTS_FIRST, bundles=True)

    def guarantee(self, market: AnyMarket, calibration: Any, optimum: float) -> Guarantee:
        return guarantees.substitutes_guarantee(calibration, optimum)

    def promise(self, billboard: AuctionBillboard) -> Promise:
        return equilibrium.promise(billboard, equilibrium.on_few_wanting(billboard))
