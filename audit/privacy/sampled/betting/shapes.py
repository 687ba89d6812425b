"""Bets on the rank of a score among earlier runs, for when nothing is known of the leak.

The bins are ranges of ranks, so their sizes are known and one list of bets serves every score. Each
bet is the best against one guess at the log ratio of the inputs' laws: a shape, times a size.
"""

from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from privmatch.audit.privacy.claims.bins import tilted
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.sampled.betting.bets import Bets, best_bet
from privmatch.mechanism.arrays import Floats

_TAIL = np.array([1 / 256, 1 / 64, 1 / 32])
RANKS = np.concatenate([_TAIL, np.arange(1, 16) / 16, 1 - _TAIL[::-1]])
"""Where one bin ends and the next begins."""
_MASS = np.diff(RANKS, prepend=0, append=1)
_EXCESSES = 2.0 ** np.arange(-4, 2)
"""How far each guess goes beyond the claim, in standard deviations of the log ratio."""
_GIVEAWAY, _GIVEAWAY_SHARE = 15.0, 0.1
"""The log ratio of an output that gives its input away, and the weight of that guess."""
_SIZES = np.geomspace(1e-3, 20, 256)


def normal_scores(mass: Floats) -> Floats:
    """The middle of each bin, if the score were standard normal."""
    from scipy.special import ndtri

    return np.asarray(ndtri(mass.cumsum() - mass / 2))


@lru_cache(maxsize=8)
def bets_on_ranks(claim: Claim) -> Bets | None:
    giveaway = tilted(_MASS, _GIVEAWAY * np.sign(normal_scores(_MASS)))
    bets = [(_GIVEAWAY_SHARE, best_bet(claim, each)) for each in (giveaway, giveaway[::-1])]
    for weight, shape in _shapes():
        shape = shape - _MASS @ shape
        shape /= np.sqrt(_MASS @ shape**2)
        allowed = _largest_allowed(claim, shape)
        guesses = (tilted(_MASS, (allowed + excess) * shape) for excess in _EXCESSES)
        bets += [(weight, best_bet(claim, guess)) for guess in guesses]
    return Bets.of(claim, [(weight, bet) for weight, bet in bets if bet])


def _shapes() -> Iterator[tuple[float, Floats]]:
    """A leak moves the score, changes its spread, or less often shows in one tail alone."""
    z, rank = normal_scores(_MASS), _MASS.cumsum() - _MASS / 2
    moves = [z, z.clip(-0.5, 0.5)]  # As under Gaussian noise, and under Laplace noise.
    spreads = [(z - centre) ** 2 for centre in (-0.4, 0, 0.4)]
    tails = [1.0 * (side < size) for side in (rank, 1 - rank) for size in (1 / 4, 1 / 16, 1 / 64)]
    for share, kind in ((0.4, moves), (0.4, spreads), (0.2, tails)):
        for shape in kind:
            yield from ((share / len(kind), sign * shape) for sign in (1, -1))


def _largest_allowed(claim: Claim, shape: Floats) -> float:
    """About the size at which `shape` starts to break the claim."""

    def breaks(size: float) -> bool:
        chances = tilted(_MASS, size * shape)
        found = claim.inequalities(chances)
        sums = np.einsum("kib,ib->k", found.weights, chances)
        return bool((sums > claim.limits(found.parameters)).any())

    return float(_SIZES[max(bisect(_SIZES.tolist(), False, key=breaks) - 1, 0)])
