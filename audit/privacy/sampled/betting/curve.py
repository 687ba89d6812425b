"""Test a whole trade-off curve at once, where an event tests one point of it.

Gaussian noise that is a little short breaks its claim a little at every threshold. The confirming
runs are therefore also sorted into bins of the score, and bets on all the thresholds add that up.
"""

from dataclasses import dataclass

import numpy as np

from privmatch.audit.privacy.claims.bins import gaussian_shift, log_ratios_of, tilted
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.sampled.betting.bets import Bets, best_bet, largest_refuted
from privmatch.audit.privacy.sampled.betting.shapes import RANKS, normal_scores
from privmatch.audit.privacy.sampled.events import Scorer
from privmatch.audit.privacy.sampled.learning import ScorerCounts
from privmatch.audit.privacy.sampled.outputs import Outputs
from privmatch.mechanism.arrays import Floats, Ints

_DEPARTURE = 0.3
"""How far a bin's log ratio is expected to lie from a Gaussian's, as a share of μ."""
_BEYOND = 1.3
"""The bet is the best against a loss this many times that which the search saw."""
_STAKES = 2.0 ** -np.arange(9)


@dataclass(frozen=True, eq=False)
class Curve:
    scorer: Scorer
    cuts: Floats
    expected: Floats
    """The chances of the bins between the cuts on each input, as the search estimated them."""
    share: float
    """Its part of the error rate."""

    @classmethod
    def of(cls, scored: ScorerCounts, share: float) -> "Curve | None":
        """None if the score has too few values for a curve to add anything."""
        below = scored.counts[:2].cumsum(axis=1)
        pooled, runs = below.sum(axis=0)[:-1], below[:, -1:]
        inside = np.flatnonzero((pooled > 0) & (pooled < runs.sum()))
        if not len(inside):
            return None
        at = np.unique(inside[np.abs(pooled[inside] / runs.sum() - RANKS[:, None]).argmin(axis=1)])
        counts = np.diff(below[:, at], prepend=0, append=runs) + 0.5
        mass, seen = counts.sum(axis=0) / counts.sum(), log_ratios_of(counts)
        z = normal_scores(mass)
        shift = (mass * z) @ seen / (mass @ z**2)
        trust = 1 / (1 + (1 / counts).sum(axis=0) / ((_DEPARTURE * shift) ** 2 + 1e-12))
        expected = tilted(mass, trust * seen + (1 - trust) * shift * z)
        return cls(scored.scorer, scored.cuts[at], expected, share) if len(at) > 1 else None

    def count(self, outputs: Outputs) -> Ints:
        bins = self.cuts.searchsorted(self.scorer.score(outputs))
        return np.bincount(bins, minlength=len(self.cuts) + 1)

    def lower_bound(self, counts: Ints, claim: Claim, error_rate: float) -> float:
        """`counts` are by input and bin, from runs whose input a fair coin picked."""
        seen = claim.at_strength(gaussian_shift(self.expected))
        beyond = tilted(self.expected.mean(axis=0), _BEYOND * log_ratios_of(self.expected))
        bet = best_bet(seen, beyond)
        bets = Bets.of(seen, [(1.0, bet.scaled(stake)) for stake in _STAKES] if bet else [])
        if bets is None:
            return 0.0
        return largest_refuted(
            claim, lambda each: float(bets.log_wealth(counts.astype(float), each)[0]), error_rate
        )
