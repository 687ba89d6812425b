"""The law of the largest of some scores, after each has got its own noise."""

import math
from functools import cache

import numpy as np

from privmatch.audit.privacy.exact.following.tape import Tape
from privmatch.audit.privacy.exact.laws import Options
from privmatch.mechanism.arrays import Floats


def noisy_maximum(tape: Tape, noise: str, scores: Floats, scale: float) -> int:
    """Gumbel noise gives the exponential mechanism, and exponential noise permute-and-flip."""
    if scores.max() == -np.inf:
        return 0
    logs = (scores - scores.max()) / scale
    if noise == "exponential":
        logs = logs + _log_chances_of_a_turn(np.exp(logs))
    law = Options.of(logs, f"a maximum under {noise.replace('g', 'G')} noise")
    return int(tape.pick(law, 1, scores, scale)[0])


def _log_chances_of_a_turn(heads: Floats) -> Floats:
    """In a random order, each option tosses its coin until one gets heads.

    If option i comes at the time t in [0, 1], it gets its turn with chance Π_{j≠i} (1 − t·p_j).
    That is a polynomial, which Gauss–Legendre quadrature integrates exactly with k/2 nodes. With
    many options it is so smooth that fewer reach the limit of floating point.
    """
    times, weights = _nodes(min(len(heads) // 2 + 1, 20 + math.ceil(4 * math.sqrt(heads.sum()))))
    chances = np.zeros(len(heads))
    for time, weight in zip(times, weights, strict=True):
        tails = np.log1p(-time * heads)
        chances += weight * np.exp(tails.sum() - tails)
    return np.log(chances)


@cache
def _nodes(count: int) -> tuple[Floats, Floats]:
    places, weights = np.polynomial.legendre.leggauss(count)
    return (places + 1) / 2, weights / 2
