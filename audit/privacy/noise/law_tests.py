"""Exact tests that noise is discrete Laplace and independent.

Each counts independent events whose chance the law fixes. `noise` maps each stream to an array of
runs × the values that one run draws.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.noise import TICKETS, UNIFORM

_TAILS = (0.1, 0.35, 0.7, 1.5, 3.0, 6.0)
"""The sizes, in scales, at which the law is tested."""
_TICKET_SCALE = 10.0


@dataclass(frozen=True)
class Tally:
    """Counts, each of which should be Binomial(`trials`, `chance`)."""

    hits: Ints
    trials: int | Ints
    chance: float | Floats
    event: Callable[[int], str]
    """Says what the count at an index counts."""

    def p_values(self) -> Floats:
        from scipy.special import bdtr, bdtrc

        below = bdtr(self.hits, self.trials, self.chance)
        above = np.where(self.hits > 0, bdtrc(self.hits - 1, self.trials, self.chance), 1.0)
        return np.asarray(np.minimum(2 * np.minimum(below, above), 1.0))

    def complaint(self) -> str:
        index = int(self.p_values().argmin())
        expected = np.broadcast_to(self.trials * self.chance, self.hits.shape)[index]
        return (
            f"{self.event(index)} {self.hits[index]:,} times, where {expected:,.4g} were expected"
        )


class LawTestResult(NamedTuple):
    tests: int
    p_value: float
    """The least, times the number of tests (Bonferroni)."""
    complaint: str


def weigh(tallies: Iterable[Tally]) -> LawTestResult:
    scored = [(tally.p_values(), tally) for tally in tallies]
    tests = sum(len(chances) for chances, _ in scored)
    chances, worst = min(scored, key=lambda each: each[0].min(initial=1))
    p_value = min(1.0, float(chances.min()) * tests)
    return LawTestResult(tests, p_value, f"{worst.complaint()} (p = {p_value:.2g}, corrected)")


def tail(size: int, scale: float) -> float:
    """P(|x| ≥ size), for size ≥ 1."""
    return 2 * math.exp(-size / scale) / (1 + math.exp(-1 / scale))


def as_laplace(
    noise: Mapping[str, Ints], scales: Mapping[str, float]
) -> tuple[dict[str, Ints], dict[str, float]]:
    """With each ticket read as that quantile of Laplace noise, so that the same tests apply."""
    from scipy.stats import dlaplace

    def quantiles(tickets: Ints) -> Ints:
        shares = (np.clip(tickets, 0, TICKETS - 1) + 0.5) / TICKETS
        return np.asarray(dlaplace.ppf(shares, 1 / _TICKET_SCALE), dtype=np.int64)

    return (
        {name: quantiles(x) if scales[name] == UNIFORM else x for name, x in noise.items()},
        {name: _TICKET_SCALE if scale == UNIFORM else scale for name, scale in scales.items()},
    )


def law(noise: Mapping[str, Ints], scales: Mapping[str, float]) -> Iterator[Tally]:
    for stream, values in noise.items():
        yield from _stream_law(stream, values, scales[stream])
    silent = np.all([(values == 0).all(axis=1) for values in noise.values()], axis=0)
    chance = math.prod((1 - tail(1, scales[name])) ** noise[name].shape[1] for name in noise)
    yield Tally(silent.sum()[None], len(silent), chance, lambda _: "a run had no noise at all")


def _stream_law(stream: str, values: Ints, scale: float) -> Iterator[Tally]:
    """The whole stream, and each place in a run by itself."""
    name = f"the noise of '{stream}'"
    for size in sorted({1, *(math.ceil(share * scale) for share in _TAILS)}):
        hits = (np.abs(values) >= size).sum(axis=0)
        trials = np.append(np.full(len(hits), len(values)), values.size)
        event = f"{name} reached ±{size:,}"
        yield Tally(np.append(hits, hits.sum()), trials, tail(size, scale), _always(event))
    signed = np.count_nonzero(values, axis=0)
    yield Tally((values > 0).sum(axis=0), signed, 0.5, _always(f"{name} was positive"))
    odd = 2 * math.exp(-1 / scale) / (1 + math.exp(-1 / scale)) ** 2
    yield Tally((values % 2).sum()[None], values.size, odd, _always(f"{name} was odd"))


def independence(noise: Mapping[str, Ints], scales: Mapping[str, float]) -> Iterator[Tally]:
    """Every two places in a run, and each place in two runs: do their signs or sizes agree?"""
    values = np.hstack(list(noise.values()))
    places = [(name, cell) for name, each in noise.items() for cell in range(each.shape[1])]
    names = [f"value {cell + 1} of '{name}'" for name, cell in places]
    medians = [math.ceil(scales[name] * math.log(2)) for name, _ in places]
    large = np.abs(values) >= medians
    chance = np.array([tail(m, scales[name]) for m, (name, _) in zip(medians, places, strict=True)])
    signs, half = np.sign(values), len(values) // 2

    ones, twos = np.triu_indices(len(names), 1)
    signed, lead = ((each.T @ each)[ones, twos] for each in (np.abs(signs), signs))
    both = (large.T.astype(int) @ large)[ones, twos]

    def pair(index: int) -> str:
        return f"{names[ones[index]]} and {names[twos[index]]}"

    yield Tally((signed + lead) // 2, signed, 0.5, lambda i: f"{pair(i)} had the same sign")
    yield Tally(both, len(values), chance[ones] * chance[twos], lambda i: f"{pair(i)} were large")
    products = signs[: 2 * half : 2] * signs[1::2]
    yield Tally(
        (products > 0).sum(axis=0),
        np.count_nonzero(products, axis=0),
        0.5,
        lambda i: f"{names[i]} kept its sign from one run to the next",
    )


def _always(event: str) -> Callable[[int], str]:
    return lambda _: event
