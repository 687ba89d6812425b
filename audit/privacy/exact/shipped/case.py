"""Two neighbouring markets, and one transcript to try on both."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from privmatch.audit.privacy.exact.shipped.streams import Draw, FittedScript, Shift, StreamTape
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

_FAR_TAIL = 2**40


@dataclass(frozen=True, eq=False)
class ReplayCase:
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
    given: tuple[Floats, Floats] | None = None
    """A probe's values in turn, and the replacement, before `Market.of` had them.

    The user's market has none: it may be huge, and a witness must not hold its values.
    """
    _calibrations: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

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
        given = np.array(in_turn, dtype=float), np.array(replacement, dtype=float)
        values = given[0][coins.positions]
        replaced = values.copy()
        replaced[coins.order[position]] = replacement
        market, neighbour = (
            Market.of(table, supply, bundle_size=bundle_size) for table in (values, replaced)
        )
        return cls(label, market, neighbour, coins, position, parameters, given=given)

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
        if mechanism not in self._calibrations:
            self._calibrations[mechanism] = self._changed_calibration(mechanism)
        return self._calibrations[mechanism]

    def _changed_calibration(self, mechanism: AnyMechanism) -> Any:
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

    def tape(self, shift: Shift | None = None, first: StreamTape | None = None) -> StreamTape:
        noise = self.noise
        source = SeededNoise(noise) if isinstance(noise, int) else FittedScript(noise)
        return StreamTape(source, self.quiet, shift, first)

    def noise_of(self, draws: list[Draw]) -> dict[str, Ints]:
        """The noise of the run on `market` that made `draws`."""
        tape, blocks = self.tape(), defaultdict(list)
        for draw in draws:
            blocks[draw.stream].append(tape.draw(*draw))
        return {stream: np.concatenate(blocks.pop(stream)) for stream in list(blocks)}


@lru_cache(maxsize=64)
def _calibrate(mechanism: Any, public: PublicFacts, parameters: Parameters) -> Any:
    return mechanism.calibrate(public, parameters)
