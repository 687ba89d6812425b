"""The outputs that scorers learn from, with equal ones merged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from privmatch.audit.privacy.sampled.outputs import Outputs
from privmatch.mechanism.arrays import Floats

_FINE, _FEWEST_IN_CELL, _REACH = 512, 8, 4
"""A spike is sought among this many quantiles, against the cells this far to each side."""


@dataclass(frozen=True)
class Examples:
    outputs: Outputs
    counts: Floats
    """How often each output came from the data (row 0) and from the neighbour (row 1)."""

    @classmethod
    def of(cls, outputs: Outputs, side: int) -> "Examples":
        counts = np.zeros((2, outputs.runs))
        counts[side] = 1
        return cls(outputs, counts)

    @classmethod
    def merged(cls, parts: Sequence["Examples"]) -> "Examples":
        keys = np.concatenate([part.outputs.keys for part in parts])
        distinct, inverse = np.unique(keys, return_inverse=True)
        entries = np.empty((parts[0].outputs.width, len(distinct)))
        start = 0
        for part in parts:
            entries[:, inverse[start : start + part.outputs.runs]] = part.outputs.entries
            start += part.outputs.runs
        counts = np.concatenate([part.counts for part in parts], axis=1)
        outputs = Outputs(entries, parts[0].outputs.summarised)
        return cls(outputs, np.array([np.bincount(inverse, side) for side in counts]))

    @property
    def totals(self) -> Floats:
        return np.asarray(self.counts.sum(axis=0))


def quantile_cuts(values: Floats, weights: Floats, even: int) -> Floats:
    """Cuts at `even` even quantiles and ever closer in the tails, where leaks tend to lie.

    Bins run from above one cut up to the next. A quantile that repeats gets a bin to itself.
    """
    distinct, inverse = np.unique(values, return_inverse=True)
    mass = np.bincount(inverse, weights)
    below = mass.cumsum()
    tail = np.geomspace(1, max(below[-1] / 8, 1), even // 2)
    ranks = np.concatenate([np.linspace(0, below[-1], even), tail, below[-1] - tail])
    chosen = np.unique(below.searchsorted(ranks))
    atoms = distinct[chosen[mass[chosen] > 1]]
    spike = distinct[below.searchsorted(_spike(distinct, below))]
    return np.unique(np.concatenate([distinct[chosen], np.nextafter(atoms, -np.inf), spike]))


def _spike(distinct: Floats, below: Floats) -> Floats:
    """The ranks about the place where values crowd most, beside those on either side of it.

    Runs with far too little noise make such a crowd, and an even quantile would dilute it.
    """
    if len(distinct) < _FINE * _FEWEST_IN_CELL:
        return np.empty(0)
    ranks = np.linspace(0, below[-1], _FINE)
    widths = np.diff(distinct[below.searchsorted(ranks)] / 4)  # A quarter cannot overflow.
    around = np.minimum(widths[: -2 * _REACH], widths[2 * _REACH :])
    width = widths[_REACH:-_REACH]
    cell = _REACH + int((around / (around + width + np.finfo(float).tiny)).argmax())
    return ranks[cell - _REACH // 2 : cell + _REACH // 2 + 2]
