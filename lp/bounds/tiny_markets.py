"""Families of markets, with every allocation listed, as inputs to `least_loss`.

An allocation's loss is OPT less its welfare, as a share of the bidders. An overflow can exceed OPT,
and then loses 0. A bound for a family holds for every mechanism that serves it among others.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from operator import ne

from privmatch.lp.bounds.certificate import Number
from privmatch.lp.bounds.least_loss import Input, PossibleOutput
from privmatch.mechanism.markets.market import NO_GOOD

Values = tuple[Number, ...]
"""One bidder's value for each good."""
Allocation = tuple[int, ...]
"""Each bidder's good, or `NO_GOOD`."""


def allocations(
    bidders: Sequence[Values], supply: int
) -> Iterator[tuple[Allocation, Fraction, bool]]:
    """Every allocation, its welfare, and whether it overflows."""
    goods = range(len(bidders[0]))
    for held in product([NO_GOOD, *goods], repeat=len(bidders)):
        welfare = sum(v[good] for v, good in zip(bidders, held, strict=True) if good != NO_GOOD)
        yield held, Fraction(welfare), any(held.count(good) > supply for good in goods)


def databases(bits: int, loss: Callable[[int], Number]) -> list[Input]:
    """Every database, and every guess at it, whose `loss` follows from how many bits are wrong."""
    every = list(product((0, 1), repeat=bits))
    return [
        Input(
            data,
            [PossibleOutput(loss(sum(map(ne, data, guess))), [guess] * bits) for guess in every],
        )
        for data in every
    ]


def tiny_markets(
    options: Sequence[Sequence[Values]], supply: int, *, joint: bool = True
) -> list[Input]:
    """All markets in which bidder i has one of ``options[i]`` as her values.

    Under `joint` privacy the others' goods must keep her values private; otherwise hers must too.
    """
    inputs, everyone = [], range(len(options))
    for bidders in product(*options):
        listed = list(allocations(bidders, supply))
        best = max(welfare for _, welfare, overflows in listed if not overflows)
        outcomes = [
            PossibleOutput(
                _loss(best, welfare, len(bidders)),
                [held[:i] + held[i + 1 :] if joint else held for i in everyone],
                overflows,
            )
            for held, welfare, overflows in listed
        ]
        inputs.append(Input(bidders, outcomes))
    return inputs


def spy_options(supply: int, spy_value: Fraction) -> list[list[Values]]:
    """Theorem 5.4's gadget: a real bidder who wants either good, then s spies who want good 0."""
    spy: list[Values] = [(spy_value, 0)]
    return [[(1, 0), (0, 1)], *[spy] * supply]


def spy_gadget(supply: int, spy_value: Fraction) -> list[Input]:
    """Has the same least loss as ``tiny_markets(spy_options(...))``, in a size that ignores s.

    Rework any mechanism's output: take back goods of no value to their holder, and if some spy is
    then unserved, serve all spies but the last, and the real bidder too. The spies' new goods
    depend on their old ones alone, so privacy stays. No loss grows and no overflow appears. What is
    left to choose is whether the last spy is served and, if so, whether the real bidder is.
    """
    inputs, bidders = [], supply + 1
    for agrees in (True, False):
        best = 1 + (supply - agrees) * spy_value
        outcomes = [
            PossibleOutput(_loss(best, real + spies * spy_value, bidders), [spies], overflows)
            for real, spies, overflows in (
                (1, supply - 1, False),
                (0, supply, False),
                (1, supply, agrees),
            )
        ]
        inputs.append(Input([agrees], outcomes))
    return inputs


def _loss(best: Fraction, welfare: Fraction, bidders: int) -> Fraction:
    return max(best - welfare, Fraction(0)) / bidders
