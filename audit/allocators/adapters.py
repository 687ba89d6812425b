"""A user's function or object, as a `Mechanism` whose every answer is checked."""

import copy
import inspect
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from privmatch.audit.allocators.returned import checked_allocation, checked_prices
from privmatch.audit.market.promises import AskedEquilibrium, Promise
from privmatch.audit.privacy.exact.following.generator import ReplayGenerator, ReplayNoise
from privmatch.audit.privacy.sampled.subject import (
    Auditable,
    UserCodeError,
    describe_exception,
    loaded,
)
from privmatch.audit.profile import Profile
from privmatch.audit.seeds import seed_for
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.noise import NoiseSource, SeededNoise
from privmatch.mechanism.parameters import Parameters


@dataclass(frozen=True)
class UserCalibration:
    public: PublicFacts
    parameters: Parameters
    own: Any = None
    """What a user's object calibrated. It may be anything."""

    @property
    def reserve(self) -> int:
        return int(getattr(self.own, "reserve", 0))

    @property
    def capacity(self) -> tuple[int, ...]:
        return self.public.supply

    @property
    def allocates(self) -> bool:
        offered = getattr(self.own, "allocates", any(self.public.supply))
        return bool(offered and self.public.bidders)


@dataclass(frozen=True, eq=False)
class UserBillboard:
    calibration: UserCalibration
    prices: Floats | None
    own: Any = None
    """What a user's object published. It may be anything."""
    claims_equilibrium: bool = False
    """Whether the prices were returned beside the goods, and not just found on a billboard."""

    def price_history(self) -> tuple[Floats, Floats]:
        """No rows if there are no prices. Noise can take a price below 0, which counts as 0."""
        rows = np.maximum([] if self.prices is None else [self.prices], 0)
        return np.arange(len(rows), dtype=float), rows


@dataclass
class UserAllocator(ABC):
    name: str

    @abstractmethod
    def calibrate(self, public: PublicFacts, parameters: Parameters) -> UserCalibration: ...

    @abstractmethod
    def attempt(
        self,
        market: AnyMarket,
        calibration: UserCalibration,
        coins: Coins,
        rng: np.random.Generator,
    ) -> Outcome[UserBillboard]:
        """One run, with all its secret randomness from `rng`."""

    def run(
        self, market: AnyMarket, calibration: UserCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[UserBillboard]:
        """For trials of welfare alone, so the randomness may follow from the public coin."""
        return self.attempt(market, calibration, coins, np.random.default_rng(seed_for(coins.seed)))

    def decode(self, billboard: UserBillboard, positions: Ints, bidders: AnyMarket) -> Ints:
        raise NotImplementedError

    def repeats(self, market: AnyMarket, parameters: Parameters) -> bool:
        """Whether one seed gives one result. If not, it has a generator of its own.

        Workers would each get a copy of that, and their runs would repeat one another.
        """
        calibration = self.calibrate(market.public, parameters)
        if not calibration.allocates:
            return False
        coins = Coins.toss(market.public.bidders, np.random.default_rng(0))
        one, two = (
            self.attempt(market, calibration, coins, np.random.default_rng(0)) for _ in "12"
        )
        prices = [each.billboard.price_history()[1] for each in (one, two)]
        return np.array_equal(one.allocation, two.allocation) and np.array_equal(
            prices[0], prices[1]
        )

    def _call(self, function: Callable[..., Any], public: PublicFacts, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            size = f"{public.bidders:,} × {len(public.goods):,}"
            fault = f"raised {describe_exception(error)}{_place(error)} on a market of {size}"
            raise UserCodeError(self.name, fault, "mend it") from error


@dataclass
class FunctionAllocator(UserAllocator):
    """`function(values, supply, rng)` returns each bidder's good, or that and the prices."""

    function: Auditable

    def __post_init__(self) -> None:
        try:
            inspect.signature(loaded(self.function)).bind(None, None, None)
        except ValueError:  # Some compiled functions do not state a signature.
            pass
        except TypeError:
            raise InputError(
                f"{self.name} cannot be called as an allocator; "
                "make it a function of (values, supply, rng)"
            ) from None

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> UserCalibration:
        return UserCalibration(public, parameters)

    def attempt(
        self,
        market: AnyMarket,
        calibration: UserCalibration,
        coins: Coins,
        rng: np.random.Generator,
    ) -> Outcome[UserBillboard]:
        public, prices = market.public, None
        if not isinstance(market, Market) or market.bundle_size > 1:
            raise InputError(
                f"{self.name} is a function, which gets a table and gives each bidder one good; "
                "for bundles, write a mechanism object"
            )
        values = market.rows.take(market.row_of, axis=0)  # A copy, which the function may change.
        goods = self._call(loaded(self.function), public, values, market.supply.copy(), rng)
        if _has_prices(goods, public.bidders):
            goods, prices = goods
        allocation = checked_allocation(self.name, goods, public)
        prices = None if prices is None else checked_prices(self.name, prices, public)
        return Outcome(UserBillboard(calibration, prices, None, prices is not None), allocation)


@dataclass
class ObjectAllocator(UserAllocator):
    """An object with `calibrate` and `run`, and perhaps `decode`, as in `mechanism.interface`."""

    own: Any
    _calibrations: dict[Any, UserCalibration] = field(default_factory=dict, repr=False)

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> UserCalibration:
        if (public, parameters) not in self._calibrations:
            own = self._call(self.own.calibrate, public, public, parameters)
            self._calibrations[public, parameters] = UserCalibration(public, parameters, own)
        return self._calibrations[public, parameters]

    def attempt(
        self,
        market: AnyMarket,
        calibration: UserCalibration,
        coins: Coins,
        rng: np.random.Generator,
    ) -> Outcome[UserBillboard]:
        public, prices = market.public, None
        # It may change what it is given, as a function may, and the next run must not see that.
        if isinstance(market, Market):
            arrays = {name: getattr(market, name).copy() for name in ("rows", "row_of", "supply")}
            market = replace(market, **arrays)
        constants = self._call(_unshared, public, calibration.own)
        source = ReplayNoise(rng) if isinstance(rng, ReplayGenerator) else SeededNoise(rng)
        given = (market, constants, Coins(coins.order.copy(), coins.seed), source)
        outcome = self._call(self.own.run, public, *given)
        if not hasattr(outcome, "allocation"):
            raise InputError(
                f"{self.name}.run returned a {type(outcome).__name__}; "
                "return an object with an `allocation`, and a `billboard` if it publishes one"
            )
        own: Any = getattr(outcome, "billboard", None)
        if returned := getattr(outcome, "prices", None) is not None:
            prices = checked_prices(self.name, outcome.prices, public)
        elif hasattr(own, "price_history"):
            last = self._call(lambda: own.price_history()[1][-1], public)
            prices = checked_prices(self.name, last, public)
        allocation = checked_allocation(self.name, outcome.allocation, public)
        return Outcome(UserBillboard(calibration, prices, own, returned), allocation)

    def decode(self, billboard: UserBillboard, positions: Ints, bidders: AnyMarket) -> Ints:
        goods = self._call(self.own.decode, bidders.public, billboard.own, positions, bidders)
        return checked_allocation(f"{self.name}.decode", goods, bidders.public)


class UserProfile(Profile):
    least_held = 1

    @property
    def decodes(self) -> bool:
        return hasattr(getattr(self.mechanism, "own", None), "decode")

    def promise(self, billboard: UserBillboard) -> Promise | None:
        """To return prices is to claim the equilibrium that the audit asked for."""
        asked, public = billboard.calibration.parameters, billboard.calibration.public
        if not billboard.claims_equilibrium:
            return None
        return AskedEquilibrium.of(public, asked.alpha, asked.rho)


def _unshared(value: Any) -> Any:
    """What hashes by its contents cannot change, and needs no copy."""
    with suppress(TypeError):
        if hash(value) != object.__hash__(value):
            return value
    return copy.deepcopy(value)


def _has_prices(returned: Any, bidders: int) -> bool:
    """Two entries are goods and prices, unless they are the goods of two bidders."""
    if not (isinstance(returned, tuple | list) and len(returned) == 2):
        return False
    first = returned[0]
    is_list = hasattr(first, "__len__") and getattr(first, "ndim", 1) > 0
    return is_list and not (bidders == 2 and len(first) == 1)


def _place(error: BaseException) -> str:
    """The last line that was run in the file that the adapter called."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at {Path(own[-1].filename).name}, line {own[-1].lineno}," if own else ""
