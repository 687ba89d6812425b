"""Predict the bound that confirming each event would give, and pick the best.

These are approximations, and they only choose. A large event is measured precisely and a small
one has the larger ratio; the forecast weighs the two, so no event probability is fixed in advance.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from audit.blackbox.claim import Claim
from audit.blackbox.events import Event
from audit.blackbox.study import Study
from mechanism.arrays import Floats

CAUTION = 3.0
"""Standard errors taken off each estimate, since the best of many is flattered by chance."""
_LEAST_COIN = 0.1
_HINT_ERROR = 0.08
"""A hint's relative error for each unit of loss between the stretched inputs."""


@dataclass(frozen=True)
class Forecast:
    bound: float
    study: Study
    event: Event
    side: int
    """The input on which the event is likelier."""
    coin: float
    """The share of runs that this input should get."""


def forecast(
    study: Study, claim: Claim, runs: int, stretch: int = 1, caution: float = CAUTION
) -> Forecast:
    """The best event of `study` for `runs` runs, if its counts are from inputs `stretch` apart."""
    chance, loss, variance = _estimate(study.counts, stretch)
    if study.hint is not None:
        _, hinted, doubt = _estimate(study.hint, study.stretch)
        doubt += (_HINT_ERROR * study.stretch * hinted**2) ** 2
        trust = variance / (variance + doubt) * ((hinted - loss) ** 2 < 9 * (variance + doubt))
        loss, variance = loss + trust * (hinted - loss), variance * (1 - trust)
    coin = np.clip(1 / (1 + np.exp(loss / 2)), _LEAST_COIN, 0.5)
    loss = loss - 2 * np.log1p(caution * np.sqrt(variance) / 2)
    hits, neighbour_hits = runs * coin * chance, runs * (1 - coin) * chance * np.exp(-loss.clip(0))
    # The square root of a count has a standard error of one half.
    reach = NormalDist().inv_cdf(claim.confidence) / 2
    margin = 2 * np.hypot(
        np.log((1 - reach / np.sqrt(hits)).clip(1e-9)),
        np.log((np.sqrt(neighbour_hits + 1) + reach) / np.sqrt(neighbour_hits)),
    )
    bounds = loss - margin + np.log((1 - claim.delta / chance).clip(1e-9))
    best = np.unravel_index(bounds.argmax(), bounds.shape)
    side, cut = int(best[0]), float(study.cuts[best[1]])
    event = Event(study.scorer, cut, above=side == 0)
    return Forecast(float(bounds[best]), study, event, side, float(coin[best]))


def _estimate(counts: Floats, stretch: int) -> tuple[Floats, Floats, Floats]:
    """Each event's probability where it is likelier, its log ratio, and that ratio's variance.

    Row 0 is for the scores above each cut, which favour the data; row 1 is for the others.
    """
    runs = counts[0].sum()
    below = counts.cumsum(axis=1)[:, :-1]
    likely = np.array([runs - below[0], below[1]]) + 0.5
    unlikely = np.array([runs - below[1], below[0]]) + 0.5
    loss = np.log(likely / unlikely) / stretch
    chance = np.sqrt(likely * unlikely) * np.exp(loss / 2) / (runs + 1)
    return chance, loss, (1 / likely + 1 / unlikely - 2 / (runs + 1)) / stretch**2
