"""A bidder's choice in a sale, written out again in Python's own integers."""

import math
from collections.abc import Iterable, Sequence

from privmatch.mechanism.markets.market import NO_GOOD

TICKS = 2**40


def in_ticks(values: Iterable[float]) -> list[int]:
    return [math.ceil(value * TICKS) for value in values]


def plain_favourite(
    values: Sequence[int],
    prices: Sequence[int],
    spread: int,
    open_goods: Iterable[int],
    words: tuple[int, int, int],
) -> int:
    """`words` are the public coin, the round and her position."""
    utility = {
        good: values[good] + _jitter((*words, good), spread) - prices[good]
        for good in open_goods
        if values[good] > 0
    }
    return max((j for j in utility if utility[j] > 0), key=utility.__getitem__, default=NO_GOOD)


def _jitter(words: Iterable[int], spread: int) -> int:
    """A share of the spread, from the top 20 bits of a hash of public numbers."""
    state = 0
    for word in words:
        state = split_mix(state, word)
    return (state >> 44) * spread // 2**20


def split_mix(state: int, word: int) -> int:
    """Output number `word`, from 0, of the SplitMix64 generator that starts from `state`."""
    bits = (state + (word + 1) * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31
