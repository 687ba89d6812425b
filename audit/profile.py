"""What the audit knows about a mechanism beyond its interface. Every default here knows nothing.

A mechanism that ships has a subclass in `builtin`, so no check needs to ask which one it has.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from privmatch.audit.market.hard_cases import SureCase, WorstMarket, all_alike
from privmatch.audit.market.promises import Guarantee, Promise
from privmatch.audit.privacy.family import Family
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market, PublicFacts
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.parameters import Parameters


@dataclass(frozen=True)
class Profile:
    mechanism: Any
    """A subclass gives this a default: the mechanism as it ships."""

    billboard: ClassVar[type]
    """What `privmatch replay` reads its billboard.json into."""
    faults: ClassVar[Mapping[str, AnyMechanism]] = {}
    """Planted faults by name. Each keeps the name of the mechanism that it spoils."""
    is_from_paper: ClassVar[bool] = False
    least_held: ClassVar[int] = 0
    """A bidder is allowed a regret of α for each good that she holds, or for this many."""
    draws_secretly: ClassVar[bool] = False
    """Whether it leaves bidders out by a secret draw, which each needs in order to decode."""
    plan_trials: ClassVar[int] = 3
    plan_bidders: ClassVar[int] = 40_000
    """`privmatch plan` runs a larger market as a scale model of this size."""

    def serves(self, market: AnyMarket) -> bool:
        return isinstance(market, Market) and market.bundle_size == 1

    @property
    def serves_bundles(self) -> bool:
        return self.serves(Market.of([[1, 1]], 1, bundle_size=2))

    def require_affordable(self, calibration: Any) -> None:
        """Raise `InputError` for a run that would not finish."""

    def noise_draws(self, calibration: Any) -> int:
        """About the most that one run makes."""
        return 0

    def share_left_out(self, calibration: Any) -> float:
        """The chance that a secret draw bars a bidder from the contested goods."""
        return 0.0

    def forecast(self, calibration: Any) -> float:
        """Roughly its share of the optimum on the contested goods, from public facts alone."""
        return self._share_of_seats(calibration.public, self.copies_to_sell(calibration))

    @staticmethod
    def _share_of_seats(public: PublicFacts, copies: Iterable[float]) -> float:
        places, everyone = public.bidders * public.bundle_size, public.bidders * public.copies
        scarce = [(c, s) for c, s in zip(copies, public.supply, strict=True) if 0 < s < everyone]
        sold, seats = (min(sum(each[i] for each in scarce), places) for i in (0, 1))
        return sold / seats if seats else 1.0

    # For the checks.

    @property
    def decodes(self) -> bool:
        """Whether a bidder can work out her goods from a billboard."""
        return True

    @property
    def family(self) -> Family | None:
        """The structure of its privacy proof. Without it, only its outputs can be tested."""
        return None

    def guarantee(self, market: AnyMarket, calibration: Any, optimum: float) -> Guarantee | None:
        return None

    def promise(self, billboard: Any) -> Promise | None:
        return None

    def copies_to_sell(self, calibration: Any) -> tuple[int, ...]:
        """Of each good, if bidders want them: what the reserve and ordinary noise leave."""
        return tuple(calibration.public.supply)

    def overflow_allowed(self, calibration: Any) -> float:
        """The chance of an overflow that it promises not to exceed."""
        return float(calibration.parameters.gamma)

    def overflow_bound(self, calibration: Any) -> float | None:
        """The proof's bound on the chance of an overflow, worked out apart from the mechanism."""
        return None

    def worst_market(self, market: AnyMarket, calibration: Any) -> WorstMarket | None:
        if not isinstance(market, Market):
            return None
        return WorstMarket(
            all_alike(market.public), calibration, self.overflow_allowed(calibration)
        )

    def sure_cases(self, calibration: Any, rng: np.random.Generator) -> Iterable[SureCase]:
        return ()

    def small_calibration(
        self, public: PublicFacts, parameters: Parameters, like: PublicFacts
    ) -> Any:
        """For a small market on which lies should pay as they do on the market `like`."""
        return self.mechanism.calibrate(public, parameters)

    def with_most_invited(self, calibration: Any) -> Any:
        """So that a secret draw hides few of the lies that would pay."""
        return calibration

    # For `privmatch plan`.

    def calibrations_to_try(
        self, public: PublicFacts, parameters: Parameters, goods: int
    ) -> list[Any]:
        """For a model that keeps this many of the `goods`."""
        return [self.mechanism.calibrate(public, parameters)]

    def scaled_constants(
        self, calibration: Any, factor: float, model: PublicFacts
    ) -> dict[str, Any]:
        """Fields of the calibration for a `model` with `factor` times less noise."""
        return {}

    # For the attacks of `privmatch bounds`.

    def without_reserve(self, calibration: Any) -> Any:
        """The calibration that offers every copy, with the same noise."""
        return calibration

    def no_noise(self, calibration: Any) -> NoiseSource:
        """The noise under which it hides nothing."""
        return ScriptedNoise()

    def goods_seen(self, billboard: Any) -> Ints:
        """An outsider's best guess at each position's good."""
        return np.full(billboard.calibration.public.bidders, NO_GOOD)


def whole_supply(calibration: Calibration, extra: int = 0) -> tuple[int, ...]:
    """Capacities that hold nothing back. A good that had no limit still has none."""
    offered = zip(calibration.public.supply, calibration.capacity, strict=True)
    return tuple(UNLIMITED if now == UNLIMITED else supply + extra for supply, now in offered)
