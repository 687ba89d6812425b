"""All the randomness of one run of a user's code.

The first run draws its noise and notes each call. The second run, on the neighbour, draws the same
noise and is handed the first run's results. Where an input has moved, that result is what noise
shifted by the move would give, and the tape notes the shift.

The code may hold on to its noise, and use it in ways that the tape does not see. So the neighbour
is run once more, with the noise already shifted when it is drawn. That run is one which the code
could really make: noise that is reused, broadcast or published then shows in the output.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, takewhile
from typing import Any, NamedTuple

import numpy as np

from privmatch.audit.privacy.exact.following.calls import Pick, Sum
from privmatch.audit.privacy.exact.following.coins import CoinSource
from privmatch.audit.privacy.exact.following.seeds import SeedWatch
from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.exact.laws import Law
from privmatch.audit.privacy.exact.sites import Site, calling_site
from privmatch.audit.privacy.exact.transcript import Transcript
from privmatch.mechanism.arrays import Floats, Ints

_NOISE, _REDRAWN = 0, 2
"""Streams of one seed. `coins` has the others."""


class NoiseDraw(NamedTuple):
    first_id: int
    values: Any
    law: Law
    origin: Site


@dataclass(frozen=True, eq=False)
class Redraw:
    """Another seed for the coins, and for the noise that has these numbers."""

    seed: int
    ids: Ints


@dataclass
class Learned:
    """What the runs of an audit have shown about the code."""

    carriers: set[tuple[Site, str]] = field(default_factory=set)
    """The places whose `loc` has been other than 0."""
    seeds: SeedWatch = field(default_factory=SeedWatch)


@dataclass(eq=False)
class Tape(Transcript):
    steering: Steering
    learned: Learned
    first: "Tape | None" = None
    preset: Floats | None = None
    """The `shifts` that the last run on this input found."""
    redraw: Redraw | None = None
    known_keys: Sequence[list[Any]] = ()
    """The `keys` of an earlier run on the neighbour."""

    keys: list[list[Any]] = field(default_factory=list)
    draws: list[NoiseDraw] = field(default_factory=list)
    count: int = 0
    """Of noisy values."""
    is_exposed: bool = False
    """Whether the code was given noise by itself."""
    unknown: str | None = None
    """A library's mechanism whose law is not known, with its place."""
    fixed_seed: Site | None = None
    """A library's mechanism whose generator starts alike in every run. It is left to run itself."""
    is_open: bool = True
    _by_place: dict[tuple[int, int], NoiseDraw] = field(default_factory=dict)
    _place: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        Transcript.__init__(self, self.first)
        self.shifts = np.full(self.first.count if self.first else 0, np.nan)
        """By how much each value had to change to repeat the first run. NaN: it did not."""
        seed, steered = (
            (self.redraw.seed, None) if self.redraw else (self.steering.seed, self.steering.coin)
        )
        self.coins: CoinSource = CoinSource(seed, steered, self.first.coins if self.first else None)

    def stands_in_for(self, generator: Any) -> bool:
        """Whether the next draw can take the place of this generator's: its seed is not fixed."""
        if self.coins.steered:  # A seed that is drawn at its extreme would look fixed.
            return True
        seeds = self.learned.seeds
        self._place = seeds.next_place(generator, self.coins.seed)
        if self._place is None or not seeds.is_fixed(self._place[0]):
            return True
        self._place, self.fixed_seed = None, calling_site()
        return False

    def draw(self, law: Law, count: int, origin: Site) -> tuple[Ints, Any]:
        """The numbers of `count` new values, and the values."""
        place, self._place = self._place, None
        if place is not None and (earlier := self._by_place.get(place)):
            self.is_exposed, ids = True, earlier.first_id + np.arange(count)
            if earlier.law == law and len(earlier.values) == count:
                return ids, self.values_of(ids).astype(earlier.values.dtype)
            self.unknown = f"two mechanisms that share one seed, at {origin},"
        start, self.count = self.count, self.count + count
        values = law.sample(self._noise_source, count)
        if len(shares := self.steering.shares[start : self.count]):
            steered = np.flatnonzero(~np.isnan(shares))
            values[steered] = law.at(shares[steered], self.steering.reach)
        if self.redraw is not None:
            redrawn = np.isin(np.arange(start, self.count), self.redraw.ids)
            values = np.where(redrawn, law.sample(self._other_source, count), values)
        self.draws.append(NoiseDraw(start, values, law, origin))
        if place is not None:
            self._by_place[place] = self.draws[-1]
        if self.preset is not None and len(shifts := self.preset[start : self.count]):
            values = values.copy()
            values[: len(shifts)] += np.where(np.isnan(shifts), 0, shifts).astype(values.dtype)
        return np.arange(start, self.count), values

    def all_keys(self, own: Iterable[Any]) -> list[Any]:
        """For a library's noise on a dictionary: the keys that either run has at this call."""
        known = self.first.keys if self.first else self.known_keys
        self.keys.append(sorted({*own, *chain(*known[len(self.keys) : len(self.keys) + 1])}))
        return self.keys[-1]

    @property
    def has_seeded_noise(self) -> bool:
        return bool(self._by_place)

    def values_of(self, ids: Ints) -> Any:
        """As `draw` returned them."""
        least = ids.min(initial=self.count)
        recent = list(takewhile(lambda x: x.first_id + len(x.values) > least, reversed(self.draws)))
        values = np.concatenate([np.empty(0), *(each.values for each in reversed(recent))])
        values = values[ids - (self.count - len(values))]
        if self.preset is None:
            return values
        shifts = np.append(self.preset, np.nan)[ids.clip(max=len(self.preset))]
        return values + np.where(np.isnan(shifts), 0, shifts)

    def draw_of(self, id_: int) -> NoiseDraw:
        return self.draws[bisect_right(self.draws, id_, key=lambda each: each.first_id) - 1]

    def add(
        self, site: Site, origin: Site, law: Law, ids: Ints, factors: Any, inputs: Any, result: Any
    ) -> Any:
        """Note that the code computed `result` = inputs + factors × noise, and return what it gets.

        Each value of noise hides the first move that it meets. It cannot hide another.
        """
        result = np.array(result)
        shape = result.shape
        inputs, factors = (spread(each, shape, float).ravel() for each in (inputs, factors))
        ids = spread(ids, shape, int).ravel()
        call = Sum(site, origin, law, ids, inputs, result.ravel(), factors, shape)
        first = self.meet(call)
        if first is None or not (moves := call.moves(first)).any():
            return result.copy()
        with np.errstate(all="ignore"):
            needed = -moves / factors
            hideable = (moves != 0) & np.isfinite(needed) & np.isfinite(first.result)
            if self.redraw is not None:
                hideable &= ~np.isin(ids, self.redraw.ids)
            if law.IS_WHOLE:
                hideable &= (np.abs(needed - needed.round()) < 1e-9) & (np.abs(needed) < 2**62)
                needed = needed.round()
            free = np.flatnonzero(hideable & np.isnan(self.shifts[ids]))
            free = free[np.unique(ids[free], return_index=True)[1]] if len(free) > 1 else free
            self.shifts[ids[free]] = needed[free]
            hidden = hideable & (np.abs(self.shifts[ids] - needed) <= 1e-9 * np.abs(needed))
        call.charged, call.unhidden = np.zeros_like(hidden), (moves != 0) & ~hideable
        call.charged[free] = True
        return np.where(hidden, first.result, call.result).reshape(shape)

    def noised(self, law: Law, inputs: Any, factors: Any, site: Site | None = None) -> Any:
        """inputs + factors × new noise, which the code never sees by itself."""
        site, shape = site or calling_site(), np.shape(inputs)
        ids, values = (each.reshape(shape) for each in self.draw(law, np.size(inputs), site))
        return self.add(site, site, law, ids, factors, inputs, inputs + factors * values)

    def pick(
        self,
        law: Law,
        count: int = 1,
        inputs: Any = None,
        scale: float | None = None,
        labels: list[Any] | None = None,
    ) -> Any:
        """`count` draws from a law that the data sets. `inputs` and `scale` are for the report."""
        site = calling_site()
        ids, values = self.draw(law, count, site)
        inputs = None if inputs is None else np.array(inputs, dtype=float).ravel()
        first = self.meet(Pick(site, site, law, ids, inputs, values, scale, labels))
        if first is None:
            return values.copy()
        return np.where(
            self.redraw is not None and np.isin(ids, self.redraw.ids), values, first.result
        )

    def expected_labels(self) -> list[Any] | None:
        """Those of the first run's next call, if that was a choice among labelled options."""
        calls = self.first.calls[len(self.calls) : len(self.calls) + 1] if self.first else []
        return calls[0].labels if calls and isinstance(calls[0], Pick) else None

    def is_bare_noise(self, site: Site, step: str, loc: Any) -> bool:
        """Whether noise about this `loc` is still to be added to something.

        A count that happens to be 0 looks just like no `loc` at all, until it has once been more.
        """
        if np.any(loc):
            self.learned.carriers.add((site, step))
        return (site, step) not in self.learned.carriers

    @cached_property
    def _noise_source(self) -> np.random.Generator:
        return np.random.default_rng([self.steering.seed, _NOISE])

    @cached_property
    def _other_source(self) -> np.random.Generator:
        return np.random.default_rng([self.coins.seed, _REDRAWN])


RUNNING: ContextVar[Tape | None] = ContextVar("running", default=None)
"""For libraries, which are not handed the generator."""


def spread(values: Any, shape: tuple[int, ...], dtype: Any = None) -> Any:
    """A new array of this shape."""
    array = np.empty(shape, dtype or np.asarray(values).dtype)
    array[...] = values
    return array
