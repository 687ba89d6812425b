"""Run an allocator on pairs of markets, each of which has its own size and supplies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Self, cast

from privmatch.audit.allocators.adapters import UserAllocator
from privmatch.audit.allocators.contested import (
    MarketPair,
    larger_shapes,
    pairs_of,
    random_pair,
    small_shapes,
)
from privmatch.audit.allocators.observer import Observer
from privmatch.audit.privacy.inputs.candidates import in_turn
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.outputs import ObserverView
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.audit.privacy.sampled.subject import Subject
from privmatch.audit.workers import Workers
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters

_PROBED_PAIRS, _PROBING_RUNS = 3, 4


@dataclass(kw_only=True)
class MarketRunner(Runner):
    allocator: UserAllocator
    parameters: Parameters
    _subjects: dict[Pair, Subject] = field(default_factory=dict)

    @classmethod
    def of(
        cls, allocator: UserAllocator, parameters: Parameters, workers: Workers, seed: int
    ) -> Self:
        unused = Subject(allocator.attempt, allocator.name, takes_size=True)
        return cls(unused, workers, seed, allocator=allocator, parameters=parameters)

    def subject_for(self, pair: Pair) -> Subject:
        if pair not in self._subjects:
            observer = Observer(self.allocator, self.parameters, cast(MarketPair, pair))
            self._subjects[pair] = Subject(
                observer, self.allocator.name, True, (len(observer.names),)
            )
        return self._subjects[pair]

    def view(self, pair: Pair) -> ObserverView:
        names = cast(Observer, self.subject_for(pair).source).names
        return ObserverView((len(names),), names=names)

    def exercised(self, pair: Pair, varied: bool) -> bool:
        """An allocator that ignores the values may give one answer. It must give out something."""
        return self.allocates(cast(MarketPair, pair).public)

    def contested_shapes(self, audited: PublicFacts) -> list[PublicFacts]:
        """The small shapes in which it allocates, or if there are none, two larger ones."""
        shapes = list(filter(self.allocates, small_shapes(audited)))
        return shapes or list(islice(filter(self.allocates, larger_shapes(audited)), 2))

    def pairs_in(self, shapes: Sequence[PublicFacts]) -> list[MarketPair]:
        """The most promising pair of each shape, then the next of each, and so on."""
        by_shape = (iter(pairs_of(each, self.rng(0, at))) for at, each in enumerate(shapes))
        return list(in_turn(*by_shape))

    def allocates(self, public: PublicFacts) -> bool:
        """Whether the other bidders get anything in a few runs on markets of this shape."""
        rng = self.rng(5)
        pairs = [*pairs_of(public, rng)[:_PROBED_PAIRS], random_pair(public, rng)]
        return any(list(self.run("Probing", [(pair, _allocates) for pair in pairs])))


def _allocates(sampler: OutputSampler) -> bool:
    observer = cast(Observer, sampler.subject.source)
    batches = [batch for side in (0, 1) for batch in sampler.batches(side, _PROBING_RUNS)]
    return any(observer.allocated(batch.entries.T) for batch in batches)
