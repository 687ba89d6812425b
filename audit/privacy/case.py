"""Two neighbouring markets, and one transcript to try on both."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from audit.privacy.tape import Shift, Tape
from audit.scripted_noise import ScriptedNoise
from mechanism.arrays import Ints
from mechanism.interface import AnyMechanism, Coins
from mechanism.markets.market import AnyMarket, Market, PublicFacts
from mechanism.noise import SeededNoise
from mechanism.parameters import Parameters

CROWD = (900, 40)
"""Bidders and goods: enough that every mechanism draws its noise in several blocks."""
_CROWD_TYPES = 12
_FAR_TAIL = 2**40


@dataclass(frozen=True, eq=False)
class Case:
    label: str
    """Names the market in reports."""
    market: AnyMarket
    neighbour: AnyMarket
    coins: Coins
    position: int
    """Where the replaced bidder acts."""
    parameters: Parameters
    changes: Mapping[str, Any] = field(default_factory=dict)
    """Constants of the calibration that are set by hand, such as capacities.

    They serve accuracy alone, so privacy must hold whatever they are. A small market needs them:
    its own calibration would offer nothing.
    """
    noise: Mapping[str, Ints] | int = field(default_factory=dict)
    """The noise on `market`: a script, or a seed. Every transcript has positive probability."""
    quiet: Mapping[str, Ints] = field(default_factory=dict)
    """Rows of seeded noise that are set to zero."""
    calibrated_for: PublicFacts | None = None
    """Another market to take the calibration from, where its size decides how ε is divided."""
    confidential: bool = False
    """Whether the market is the user's. It may then be huge, and a witness omits its values."""

    @classmethod
    def of(
        cls,
        label: str,
        in_turn: ArrayLike,
        replacement: ArrayLike,
        supply: Sequence[int],
        coins: Coins,
        parameters: Parameters,
        *,
        position: int = 0,
        bundle_size: int = 1,
    ) -> Self:
        """From the bidders' values in the order in which they act."""
        values = np.array(in_turn, dtype=float)[coins.positions]
        replaced = values.copy()
        replaced[coins.order[position]] = replacement
        market, neighbour = (
            Market.of(table, supply, bundle_size=bundle_size) for table in (values, replaced)
        )
        return cls(label, market, neighbour, coins, position, parameters)

    @classmethod
    def at_random(
        cls, index: int, parameters: Parameters, rng: np.random.Generator, *, bundles: bool = False
    ) -> Self:
        """A tiny market with many ties. Every other pair of them has no value of 1 but hers."""
        bidders, goods = int(rng.integers(2, 7)), int(rng.integers(2, 4))
        grid = [0, 1] if index % 4 < 2 else [0, 0.25, 0.5, 0.5, 0.75]
        return cls.of(
            "2 to 6 bidders, at the edges of decisions",
            rng.choice(grid, (bidders, goods)),
            rng.choice([*grid, 1], goods),
            rng.integers(1, 4, goods).tolist(),
            Coins.toss(bidders, rng),
            parameters,
            position=int(rng.integers(bidders)),
            bundle_size=int(rng.integers(1, goods + 1)) if bundles else 1,
        )

    @classmethod
    def crowd(cls, position: int, parameters: Parameters, rng: np.random.Generator) -> Self:
        """Many goods, and bidders of a few types, with noise that is drawn as in a real run."""
        bidders, goods = CROWD
        types = rng.choice([0, 0.25, 0.5, 0.75], (_CROWD_TYPES, goods))
        values = types[rng.integers(_CROWD_TYPES, size=bidders)]
        coins, label = Coins.toss(bidders, rng), f"{bidders} bidders, {goods} goods"
        replacement, supply = np.eye(goods)[-1], [bidders // goods] * goods
        case = cls.of(label, values, replacement, supply, coins, parameters, position=position)
        return replace(case, noise=int(rng.integers(2**53)))

    def retried(
        self, changes: Mapping[str, Any], noise: Mapping[str, Ints], rng: np.random.Generator
    ) -> Self:
        """The same markets and order, with another transcript and other public coins."""
        coins = replace(self.coins, seed=int(rng.integers(2**53)))
        return replace(self, coins=coins, changes=changes, noise=noise)

    def in_the_tails(self) -> Iterator[Self]:
        """Huge noise has positive probability too. A mechanism that clips its noise shows it."""
        assert not isinstance(self.noise, int)
        for offset in (_FAR_TAIL, -_FAR_TAIL):
            yield replace(self, noise={name: each + offset for name, each in self.noise.items()})

    @property
    def bidder(self) -> int:
        return int(self.coins.order[self.position])

    def calibration(self, mechanism: AnyMechanism) -> Any:
        """The mechanism's own calibration, with `changes` made to it and to its parameters.

        A number of rounds can only be lowered, which spends less of ε.
        """
        public = self.calibrated_for or self.market.public
        calibration = _calibrate(cast(Hashable, mechanism), public, self.parameters)
        changes: dict[str, Any] = {"public": self.market.public}
        for name, value in self.changes.items():
            if name.endswith("rounds"):
                changes[name] = min(value, getattr(calibration, name))
            elif hasattr(Parameters, name):
                parameters = changes.get("parameters", calibration.parameters)
                changes["parameters"] = replace(parameters, **{name: value})
            else:
                changes[name] = value
        return replace(calibration, **changes)

    def tape(self, shift: Shift | None = None) -> Tape:
        noise = self.noise
        source = SeededNoise(noise) if isinstance(noise, int) else ScriptedNoise(noise)
        return Tape(source, self.quiet, shift)


@lru_cache(maxsize=64)
def _calibrate(mechanism: Any, public: PublicFacts, parameters: Parameters) -> Any:
    return mechanism.calibrate(public, parameters)
