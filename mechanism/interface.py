"""What a mechanism is: a calibration, a billboard and a decoder.

Bidder i's outcome is a function of the billboard, her position and her own values. If the billboard
is ε-private, the allocation is therefore ε-jointly private (Lemma 3.2). Under `raffle` she also
needs her own secret draw, which is no one else's to see.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np

from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Coins:
    """Public randomness, independent of the values and of the noise."""

    order: Ints
    """``order[position]`` is the bidder who acts at that position. Both count from 0."""
    seed: int
    """Seeds any further public coins. It is below 2⁵³, so JSON holds it exactly."""

    @classmethod
    def toss(cls, bidders: int, rng: np.random.Generator) -> Self:
        """A uniformly random order: the order of a file can depend on the values."""
        return cls(rng.permutation(bidders).astype(np.int32), int(rng.integers(2**53)))

    @property
    def positions(self) -> Ints:
        """``positions[bidder]`` is the position at which she acts."""
        positions = np.empty_like(self.order)
        positions[self.order] = np.arange(len(self.order))
        return positions


class Calibration(Protocol):
    """A frozen dataclass of plain values, computed from public parameters alone."""

    @property
    def public(self) -> PublicFacts: ...

    @property
    def parameters(self) -> Parameters: ...

    @property
    def reserve(self) -> int:
        """The copies of a good held back to absorb noise (m)."""

    @property
    def capacity(self) -> tuple[int, ...]:
        """The copies of each good that are on offer."""

    @property
    def allocates(self) -> bool:
        """Whether any good is on offer once the reserve is held back."""


class Billboard(Protocol):
    """A frozen dataclass of public parameters, public coins and noisy releases. Nothing else."""

    @property
    def calibration(self) -> Calibration: ...

    def price_history(self) -> tuple[Floats, Floats]:
        """Times in rounds, and a row of prices in [0, 1] at each."""


class StorableBillboard(Billboard, Protocol):
    """One that billboard.json can hold, under its `kind`."""

    kind: ClassVar[str]

    def fields_that_fit(self) -> dict[str, bool]:
        """Whether each field could come from a run. Compiled decoders do not check indices."""


CalibrationT = TypeVar("CalibrationT", bound=Calibration)
BillboardT = TypeVar("BillboardT", bound=Billboard)


@dataclass(frozen=True, eq=False)
class Outcome(Generic[BillboardT]):
    """The billboard may be published. Row i of the allocation goes to bidder i alone."""

    billboard: BillboardT
    allocation: Ints
    """Bidders in input order × bundle size: indices of goods, padded with `NO_GOOD`."""
    invited: Bools | None = None
    """Each bidder's secret draw, if the mechanism makes one."""

    def own_draws(self, who: list[int] | slice = slice(None)) -> dict[str, Any]:
        """What `decode` needs of these bidders beside their positions and values, as keywords."""
        return {} if self.invited is None else {"invited": self.invited[who]}


class Mechanism(Protocol[CalibrationT, BillboardT]):
    """Stateless and picklable. These three methods plug it into the checks."""

    @property
    def name(self) -> str: ...

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> CalibrationT:
        """Raises `InputError` for a kind of market that this mechanism does not serve."""

    def run(
        self, market: AnyMarket, calibration: CalibrationT, coins: Coins, noise: NoiseSource
    ) -> Outcome[BillboardT]: ...

    def decode(self, billboard: BillboardT, positions: Ints, bidders: AnyMarket) -> Ints:
        """The allocation of any `bidders` who acted at `positions`: one of them, or all."""


AnyMechanism = Mechanism[Any, Any]


def can_be_truthful(mechanism: AnyMechanism) -> bool:
    """Whether it honours `Parameters.truthful`."""
    return bool(getattr(mechanism, "can_be_truthful", False))


def require_unit_demand(mechanism: str, public: PublicFacts) -> None:
    if public.bundle_size > 1:
        raise InputError(
            f"{mechanism} gives each bidder one good, but these want up to {public.bundle_size}; "
            "use --mechanism palloc or raffle"
        )


def require_table(mechanism: str, market: AnyMarket) -> Market:
    if not isinstance(market, Market):
        raise InputError(f"{mechanism} needs a table of values; use --mechanism palloc or raffle")
    return market


def require_same_market(market: AnyMarket, calibration: Calibration, coins: Coins) -> None:
    """A calibration made for another market would void the privacy claim."""
    if market.public != calibration.public or len(coins.order) != market.public.bidders:
        raise InputError("the calibration or the coins belong to another market; make them anew")


def require_positions(positions: Ints, bidders: AnyMarket, calibration: Calibration) -> Ints:
    """`positions` as int64, once they and `bidders` are known to fit the billboard."""
    public, given = calibration.public, np.asarray(positions)
    if len(bidders.public.goods) != len(public.goods):
        raise InputError(
            f"{len(bidders.public.goods)} values for a billboard of {len(public.goods)} goods; "
            "give one value for each good"
        )
    if given.shape != (bidders.public.bidders,) or (given.size and given.dtype.kind not in "iuO"):
        raise InputError("positions: give one whole number for each bidder")
    outside = given[(given < 0) | (given >= public.bidders)]
    if outside.size:
        raise InputError(
            f"position {outside[0]} is not on this billboard; "
            f"give one from 0 to {public.bidders - 1}"
        )
    return given.astype(np.int64)
