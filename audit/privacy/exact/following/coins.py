"""The randomness of a run that is not noise. Both runs get the same coins, as if they were public.

That is sound: code that is private for every fixed coin is private when the coin is hidden too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from privmatch.audit.privacy.exact.sites import Site
from privmatch.mechanism.arrays import Floats, Ints

_COINS, _SCRAMBLED, _BITS = 1, 3, 4
_ALMOST_0 = 2.0**-53
_LEAST_SEED, _MOST_SEEDS = 2**16, 100
_UNIFORM = (
    "random",
    "uniform",
    "integers",
    "choice",
    "permutation",
    "permuted",
    "shuffle",
    "bytes",
)
"""If the data sets their range, that shows in nearly every draw."""
_UNKNOWN_NOISE = ("logistic", "standard_cauchy", "standard_t", "multivariate_normal", "vonmises")
"""These have no other use than as noise, and their tails are not steered."""


class Toss(NamedTuple):
    site: Site
    method: str
    parameters: Sequence[Any] = ()
    """Those that set its law, if a change in them could go unseen in thousands of draws."""


@dataclass(eq=False)
class CoinSource:
    seed: int
    steered: tuple[int, float] | None
    """The number of one toss, and its place from its lowest result (0) to its highest (1)."""
    first: "CoinSource | None"
    tosses: list[Toss] = field(default_factory=list)
    one_sided: list[tuple[range, Site]] = field(default_factory=list)
    """The draws that are noise only in a difference or under an argmax, and until then coins."""
    spent: dict[int, tuple[int, int] | None] = field(default_factory=dict)
    """The one-sided values that became noise. For a difference: its other half, and its number."""
    added: list[tuple[Ints, Any, Site]] = field(default_factory=list)
    """One-sided values by number, what was added to them, and their origin."""
    whole_numbers: set[int] = field(default_factory=set)
    """The large ones that were drawn, any of which may be a seed."""
    reused: Site | None = None
    """One-sided noise of which one value met two different scores under an argmax."""
    _scores: dict[int, float] = field(default_factory=dict)
    misused: list[Site] = field(default_factory=list)
    """Other randomness that was used in a way whose law is not known."""

    @cached_property
    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _COINS])

    @cached_property
    def bits(self) -> np.random.BitGenerator:
        """For code that goes round the generator's methods."""
        return np.random.PCG64([self.seed, _BITS])

    def toss(self, site: Site, method: str, *given: Any, **named: Any) -> Any:
        result = getattr(self.generator, method)(*given, **named)
        if self.steered and self.steered[0] == len(self.tosses) and method in _RESULTS_AT:
            steered = _RESULTS_AT[method](self.steered[1], *given, **named)
            if isinstance(result, np.ndarray):
                result[...] = result if steered is None else steered
            elif steered is not None:
                result = type(result)(steered)
        if method == "integers" and np.size(result) <= _MOST_SEEDS:
            self.whole_numbers.update(x for x in np.ravel(result).tolist() if x > _LEAST_SEED)
        parameters = [] if method in _UNIFORM else _without_size(given, named, np.shape(result))
        self.tosses.append(Toss(site, method, parameters))
        return result

    def numbered(self, values: Any, origin: Site) -> tuple[Ints, Any]:
        """One-sided values. Those that the first run spent are scrambled, to show other uses."""
        start = self.one_sided[-1][0].stop if self.one_sided else 0
        numbers = range(start, start + values.size)
        self.one_sided.append((numbers, origin))
        if self.first is not None and self.first.spent:
            spent = np.array([each in self.first.spent for each in numbers], dtype=bool)
            scrambles = spent * self._scrambler.integers(1, 9, len(spent))
            values = values + scrambles.reshape(values.shape)
        return np.array(numbers, dtype=int).reshape(values.shape), values

    def note_scores(self, ids: Ints, scores: Floats, origin: Site) -> None:
        for id_, score in zip(ids.tolist(), scores.tolist(), strict=True):
            if abs(self._scores.setdefault(id_, score) - score) > 0:
                self.reused = origin

    def reuse(self) -> str | None:
        """In words, if scores that the data moved have shared their noise."""
        assert self.first is not None
        origin = self.reused or self.first.reused
        if origin is None or all(each[2] != origin for each in self._moved()):
            return None
        return f"one value of the noise drawn at {origin} serves several scores under an argmax"

    def _moved(self) -> list[tuple[Ints, Any, Site]]:
        both = zip(self.added, self.first.added if self.first else (), strict=False)
        return [x for x, earlier in both if not np.array_equal(x[1], earlier[1], equal_nan=True)]

    def sites(self) -> list[Site]:
        unspent = [site for ids, site in self.one_sided if any(i not in self.spent for i in ids)]
        return list(dict.fromkeys([*unspent, *self.misused, *(each.site for each in self.tosses)]))

    def unfollowed(self) -> str | None:
        """Why these coins are really noise, whose effect thousands of runs might never show."""
        assert self.first is not None
        for toss in (each for each in self.tosses if each.method in _UNKNOWN_NOISE):
            return f"the law of `rng.{toss.method}` at {toss.site} is not known to the replay"
        for ours, theirs in zip(self.tosses, self.first.tosses, strict=False):
            both = zip(ours.parameters, theirs.parameters, strict=False)
            if not all(_is_same_parameter(*each) for each in both):
                return f"the data sets the law of `rng.{ours.method}` at {ours.site}"
        for ids, _, origin in self._moved():
            if not self.spent.keys() >= set(ids.ravel().tolist()):
                return f"the noise drawn at {origin} is added to the data, but not under an argmax"
        return None

    @cached_property
    def _scrambler(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _SCRAMBLED])


def _is_same_parameter(one: Any, other: Any) -> bool:
    """One value for each record is the same, however many records there are."""
    if one.shape != other.shape:
        return len(np.union1d(one, other)) <= 1
    return bool(np.array_equal(one, other))


def _without_size(given: Sequence[Any], named: dict[str, Any], shape: tuple[int, ...]) -> list[Any]:
    last = given[-1] if given and "size" not in named else None
    is_size = isinstance(last, int | np.integer | tuple) and tuple(np.ravel(last)) == shape
    others = [each for name, each in named.items() if name not in ("size", "out")]
    return [np.array(each) for each in (*given[: len(given) - is_size], *others)]


def _random(share: float, *_: Any, **__: Any) -> float:
    return min(max(share, _ALMOST_0), 1 - _ALMOST_0)


def _uniform(share: float, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    return low + _random(share) * np.subtract(high, low)


def _integers(
    share: float,
    low: Any,
    high: Any = None,
    size: Any = None,
    dtype: Any = None,
    endpoint: bool = False,
) -> Any:
    low, high = (np.array(x, dtype=object) for x in ((0, low) if high is None else (low, high)))
    count = high - low + endpoint
    return low + np.minimum(count * int(share * 2**53) // 2**53, count - 1, dtype=object)


def _choice(share: float, a: Any, size: Any, replace: bool, *_: Any) -> Any:
    if np.ndim(a) > 1 or not (replace or size is None):
        return None
    return np.asarray(a)[_integers(share, len(a))] if np.ndim(a) else _integers(share, a)


def _binomial(share: float, n: Any, p: Any, size: Any = None) -> Any:
    return np.where(np.equal(p, 1) if share < 0.5 else np.greater(p, 0), n, 0)


_RESULTS_AT: dict[str, Callable[..., Any]] = {
    "random": _random,
    "uniform": _uniform,
    "integers": _integers,
    "choice": _choice,
    "binomial": _binomial,
}
"""The coins with which code takes a rare branch, and the result at each place in their range."""
