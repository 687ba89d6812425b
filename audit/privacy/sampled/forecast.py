"""Predict the bound that confirming each event would give, and pick the best.

These are approximations, and they only choose. A large event is measured precisely and a small
one has the larger ratio; the forecast weighs the two, so no event probability is fixed in advance.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event
from privmatch.audit.privacy.sampled.learning import ScorerCounts
from privmatch.mechanism.arrays import Floats

SMALL_DISCOUNT, LARGE_DISCOUNT, FULL_DISCOUNT = 0.3, 0.8, 1.0
"""How much of an estimate's likely luck to take off: on stretched pairs, where differences are
real; in an elimination round; and in the last round."""
_TINY = 1e-9
_LEAST_COIN = 0.1
"""However lopsided the hits, each input keeps this share of the runs."""
_UNSEEN_SPLITS = 1.0
"""Same-seed runs that have never differed yet might."""
_STRETCHED_ERROR = 0.03
"""The relative error of an estimate from stretched inputs, for each unit of loss between them."""


@dataclass(frozen=True)
class Forecast:
    bound: float
    """In the unit of `Claim.strength`."""
    scored: ScorerCounts
    directed: DirectedEvent
    coin: float
    """The share of runs that the data should get."""


def forecast(
    scored: ScorerCounts, claim: Claim, runs: int, discount: float, stretch: int = 1
) -> Forecast:
    """The best event of `scored` for `runs` runs, if its counts are from inputs `stretch` apart.

    The best of many estimates is flattered by chance, and there are about 1/p events of
    probability p to choose from. With `discount` 1, each estimate is lowered by the most that
    chance is likely to have added to one of them.
    """
    seen = _Estimate.of(scored.counts, stretch)
    chance, loss = seen.chance, seen.loss
    errors = np.sqrt(2 * np.log(2 / chance))
    doubt = seen.doubt(discount * errors)
    if scored.stretched is not None:
        stretched = _Estimate.of(scored.stretched, scored.stretch)
        # The counts on true neighbours check this estimate, so it needs a smaller discount.
        distrust = np.hypot(
            stretched.doubt(discount / 2 * errors),
            _STRETCHED_ERROR * scored.stretch * stretched.loss**2,
        )
        agrees = (stretched.loss - loss) ** 2 < 9 * (seen.variance + distrust**2)
        trust = agrees * doubt**2 / (doubt**2 + distrust**2 + _TINY)
        loss = loss + trust * (stretched.loss - loss)
        doubt = np.hypot((1 - trust) * doubt, trust * distrust)
    coin = np.clip(1 / (1 + np.exp(loss / 2)), _LEAST_COIN, 0.5)
    loss = loss - doubt
    hits, neighbour_hits = runs * coin * chance, runs * (1 - coin) * chance * np.exp(-loss.clip(0))
    margin = _margin(1 / hits, 1 / (neighbour_hits + 0.5), NormalDist().inv_cdf(claim.confidence))
    bounds = claim.strength_shown(chance, loss - margin)
    best = np.unravel_index(bounds.argmax(), bounds.shape)
    side, cut = int(best[0]), float(scored.cuts[best[1]])
    directed = DirectedEvent(Event(scored.scorer, cut, above=side == 0), side)
    return Forecast(
        float(bounds[best]), scored, directed, float(1 - coin[best] if side else coin[best])
    )


@dataclass(frozen=True)
class _Estimate:
    """Row 0 is for the scores above each cut, which favour the data; row 1 is for the others."""

    likely: Floats
    unlikely: Floats
    """Hits on the input that the event favours and on the other, each with half a hit added."""
    split: Floats
    """The same-seed pairs of runs of which just one is a hit."""
    runs: float
    stretch: int

    @classmethod
    def of(cls, counts: Floats, stretch: int) -> "_Estimate":
        runs, below = counts[0].sum(), counts.cumsum(axis=1)[:, :-1]
        likely, unlikely = (np.array([runs - below[s], below[1 - s]]) + 0.5 for s in (0, 1))
        return cls(likely, unlikely, 2 * below[2] - below[0] - below[1], runs + 1, stretch)

    @property
    def loss(self) -> Floats:
        """The log ratio of the event's probabilities on true neighbours."""
        return np.log(self.likely / self.unlikely) / self.stretch

    @property
    def chance(self) -> Floats:
        """The larger of those probabilities."""
        return np.asarray(np.sqrt(self.likely * self.unlikely) * np.exp(self.loss / 2) / self.runs)

    @property
    def variance(self) -> Floats:
        """Of the loss. It holds whether same-seed runs are alike or independent."""
        return (self.split + _UNSEEN_SPLITS) / (self.likely * self.unlikely) / self.stretch**2

    def doubt(self, errors: Floats) -> Floats:
        """What `errors` standard errors take off the loss."""
        likely, unlikely = (1 / hits - 1 / self.runs for hits in (self.likely, self.unlikely))
        kept = self.variance * self.stretch**2 / (likely + unlikely)
        return _margin(kept * likely, kept * unlikely, errors) / self.stretch


def _margin(likely: Floats, unlikely: Floats, errors: Floats | float) -> Floats:
    """`errors` standard errors of a log ratio, from the relative variances of its two counts.

    It goes by square roots, which are nearly normal even for small counts.
    """
    fewer = np.log((1 - errors * np.sqrt(likely) / 2).clip(_TINY))
    return np.asarray(2 * np.hypot(fewer, np.log1p(errors * np.sqrt(unlikely) / 2)))
