"""The profile of `raffle`. It promises no overflow at all, and no equilibrium or welfare."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from privmatch.audit.builtin.raffle import faults
from privmatch.audit.builtin.raffle.closings import goods_at
from privmatch.audit.builtin.raffle.family import RaffleFamily
from privmatch.audit.builtin.raffle.sure_cases import sure_cases
from privmatch.audit.market.hard_cases import SureCase
from privmatch.audit.privacy.exact.shipped.streams import FittedScript
from privmatch.audit.profile import Profile
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.noise import TICKETS, NoiseSource
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.billboard import RaffleBillboard
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.raffle.defaults import CHANCE_OF_CLOSING_FAR_OFF
from privmatch.mechanism.raffle.forecast import forecast_share
from privmatch.mechanism.raffle.raffle import Raffle, wait_stream
from privmatch.mechanism.sale.choice import TICKS


@dataclass(frozen=True)
class RaffleProfile(Profile):
    mechanism: Raffle = field(default_factory=Raffle)
    billboard = RaffleBillboard
    draws_secretly = True
    faults: ClassVar = {
        "draw-from-public-coin": faults.DrawFromPublicCoin(),
        "draw-favours-the-keen": faults.DrawFavoursTheKeen(),
        "draw-on-the-billboard": faults.DrawOnTheBillboard(),
        "test-skipped-after-sale": faults.SkippedTestAfterSale(),
        "shared-waits": faults.SharedWaits(),
        "bundle-as-one-good": faults.BundleAsOneGood(),
    }

    def serves(self, market: AnyMarket) -> bool:
        return True

    @property
    def family(self) -> RaffleFamily:
        return RaffleFamily(self.mechanism)

    def noise_draws(self, calibration: RaffleCalibration) -> int:
        """Its tickets cost almost nothing."""
        levels = calibration.levels
        return sum(min(calibration.capacity[good], levels) for good in goods_at(calibration, 1))

    def share_left_out(self, calibration: RaffleCalibration) -> float:
        return 1 - calibration.invitation_chance if calibration.levels else 0.0

    def forecast(self, calibration: RaffleCalibration) -> float:
        chosen = calibration.invitation_chance, calibration.steepness, len(calibration.prices)
        return float(forecast_share(calibration.public, *chosen))

    def copies_to_sell(self, calibration: RaffleCalibration) -> tuple[int, ...]:
        """Among t tests a good seldom closes above level ln(t)/a, and only the invited buy."""
        public, tested = calibration.public, set(goods_at(calibration, 1))
        early = math.log1p(calibration.horizon) / calibration.steepness
        copies = np.maximum(np.array(calibration.capacity, dtype=float) - early, 0)
        invited = calibration.invitation_chance * public.bidders
        places = max(invited - 2 * math.sqrt(invited), 0) * public.bundle_size
        copies *= min(places / max(copies[list(tested)].sum(), 1), 1)
        offered = enumerate(zip(public.supply, calibration.capacity, strict=True))
        return tuple(int(copies[j]) if j in tested else min(s, c) for j, (s, c) in offered)

    def overflow_allowed(self, calibration: RaffleCalibration) -> float:
        return 0.0

    def overflow_bound(self, calibration: RaffleCalibration) -> float:
        """The last turn at which a good is open can add `copies` to a load just below capacity."""
        public = calibration.public
        most = [
            public.bidders * public.copies if c == UNLIMITED else c and c - 1 + public.copies
            for c in calibration.capacity
        ]
        return float(any(load > supply for load, supply in zip(most, public.supply, strict=True)))

    def sure_cases(
        self, calibration: RaffleCalibration, rng: np.random.Generator
    ) -> Iterator[SureCase]:
        return sure_cases(self.mechanism, calibration.parameters, rng)

    def small_calibration(
        self, public: PublicFacts, parameters: Parameters, like: PublicFacts
    ) -> RaffleCalibration:
        """A small market would have fewer passes, and so less to gain by lying."""
        own, real = (self.mechanism.calibrate(each, parameters) for each in (public, like))
        return replace(own, prices=real.prices, spread=real.spread)

    def with_most_invited(self, calibration: RaffleCalibration) -> RaffleCalibration:
        """Its goods also stay open until they are nearly gone."""
        steepness = max(calibration.steepness, math.log1p(calibration.horizon))
        return replace(calibration, winning_tickets=TICKETS * 7 // 8, steepness=steepness)

    def scaled_constants(
        self, calibration: RaffleCalibration, factor: float, model: PublicFacts
    ) -> dict[str, Any]:
        """As many are invited for each seat, and as large a share of a good goes unsold."""
        real, passes = calibration.public, len(calibration.prices)
        invited = calibration.winning_tickets * real.bidders * sum(model.supply) / sum(real.supply)
        ours, theirs = (
            math.log(2 + each.bidders * passes * len(each.supply) / sum(each.supply))
            for each in (model, real)
        )
        return {
            "winning_tickets": min(round(invited / model.bidders), TICKETS),
            "steepness": calibration.steepness * factor * ours / theirs,
            "least_chance": CHANCE_OF_CLOSING_FAR_OFF / (model.bidders * passes),
        }

    def without_reserve(self, calibration: RaffleCalibration) -> RaffleCalibration:
        """With one pass for the attacks' bidders who pay 1, and one for their spies."""
        return replace(calibration, prices=(TICKS * 3 // 4, 0))

    def no_noise(self, calibration: RaffleCalibration) -> NoiseSource:
        """Everyone is invited, and a good closes when its last copy has gone."""
        never = np.array([[calibration.horizon]])
        return FittedScript({wait_stream(d + 1): never for d in range(calibration.levels)})
