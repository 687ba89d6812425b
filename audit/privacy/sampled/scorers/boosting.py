"""Learn `Rules` by boosting the logistic loss, taking only steps that chance does not explain.

A small ε leaves room for only a few parameters, so every step is a significance test. Rules on
one column come first, and are then refined inside each other to find interactions.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.scorers.examples import Examples, quantile_cuts
from privmatch.audit.privacy.sampled.scorers.rules import Box, Condition, Rules, within
from privmatch.mechanism.arrays import Floats, Ints

_QUANTILES = 24
_DEPTH = 3
"""The most conditions in one rule."""
_MOST_BOXES, _MOST_BOX_COLUMNS = 12, 300
"""Each box is searched in every column, so a wide output gets fewer boxes."""
_SHORTLIST = 32
"""The columns that are tried again after the first pass."""
_MOST_RULES = 64
_SWEEPS = (6, 2)
"""Passes over the columns, for all outputs and inside a rule."""
_LONGEST_STEP = 4.0
"""In log odds. A range with outputs from one side only would take an endless step."""
_CHANCE_GAIN = 9.0
"""Three standard errors, squared. The bar is higher when there are more columns to try."""
_RANGE_PENALTY = 4.0
"""There are more ranges than thresholds to choose from, so a range must gain this much more."""


@dataclass(frozen=True)
class _RuleStep:
    gain: float
    """A χ² statistic with one degree of freedom."""
    condition: Condition
    inside: float
    outside: float


def fit_rules(examples: Examples) -> Rules | None:
    booster = _Booster(examples)
    boxes: deque[Box] = deque([()])
    for _ in range(min(_MOST_BOXES, 1 + _MOST_BOX_COLUMNS // examples.outputs.columns)):
        if not boxes:
            break
        box = boxes.popleft()
        for condition in booster.refine(box):
            if len(box) + 1 < _DEPTH:
                boxes += [(*box, condition), (*box, condition.opposite())]
    weights = {box: weight for box, weight in booster.weights.items() if box}
    return Rules(weights) if weights else None


class _Booster:
    def __init__(self, examples: Examples) -> None:
        self.examples = examples
        self.weights: dict[Box, float] = defaultdict(float)
        self.scores = np.zeros(examples.outputs.runs)
        self.cuts: dict[int, Floats] = {}
        self.bins: dict[int, Any] = {}
        for column in range(examples.outputs.columns):
            values = examples.outputs.column(column)
            if values.min() < values.max():
                self.cuts[column] = quantile_cuts(values, examples.totals, _QUANTILES)
                self.bins[column] = self.cuts[column].searchsorted(values).astype(np.uint8)
        self.significant = _CHANCE_GAIN + 2 * math.log(max(len(self.cuts), 1))

    def refine(self, box: Box) -> list[Condition]:
        """Add the significant splits of the outputs in `box`, strongest first."""
        rows = np.flatnonzero(within(box, self.examples.outputs))
        bins = {column: every[rows] for column, every in self.bins.items()}
        counts, taken = self.examples.counts[:, rows], []
        slopes = _slopes(counts, self.scores[rows])
        for _ in range(_SWEEPS[bool(box)]):
            gains = {c: self._best_split(c, bins[c], slopes).gain for c in bins}
            bar = max(self.significant, max(gains.values(), default=0) / 4)
            ranked = sorted(gains, key=lambda c: -gains[c])
            columns = [c for c in ranked if gains[c] >= bar]
            if not columns or len(self.weights) >= _MOST_RULES:
                break
            for column in columns:
                split = self._best_split(column, bins[column], slopes)
                if split.gain >= bar and len(self.weights) < _MOST_RULES:
                    self._take(box, rows, split)
                    taken.append(split.condition)
                    slopes = _slopes(counts, self.scores[rows])
            bins = {c: bins[c] for c in ranked[:_SHORTLIST]}
        return list(dict.fromkeys(taken))

    def _take(self, box: Box, rows: Ints, split: _RuleStep) -> None:
        self.weights[box] += split.outside
        self.weights[(*box, split.condition)] += split.inside - split.outside
        inside = split.condition.holds(self.examples.outputs)[rows]
        self.scores[rows] += split.outside + inside * (split.inside - split.outside)

    def _best_split(self, column: int, bins: Ints, slopes: tuple[Floats, Floats]) -> _RuleStep:
        """Try every range of bins."""
        cuts = self.cuts[column]
        first, last = _ranges(len(cuts))
        sums = [np.append(0, np.bincount(bins, slope, len(cuts)).cumsum()) for slope in slopes]
        pull, weight = (below[last + 1] - below[first] for below in sums)
        all_pull, all_weight = sums[0][-1], sums[1][-1]
        inside, outside = pull / (weight + 1), (all_pull - pull) / (all_weight - weight + 1)
        gain = inside * pull + outside * (all_pull - pull) - all_pull**2 / (all_weight + 1)
        gain -= _RANGE_PENALTY * (first > 0)
        best = gain.argmax()
        above = float(cuts[first[best] - 1]) if first[best] else None
        steps = np.clip([inside[best], outside[best]], -_LONGEST_STEP, _LONGEST_STEP).tolist()
        return _RuleStep(
            float(gain[best]), Condition(column, above, float(cuts[last[best]])), *steps
        )


@cache
def _ranges(bins: int) -> tuple[Ints, Ints]:
    """The first and the last bin of every range."""
    return np.triu_indices(bins)


def _slopes(counts: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The first derivative of the log likelihood, and minus the second."""
    chance = 0.5 + 0.5 * np.tanh(scores / 2)
    expected = (counts[0] + counts[1]) * chance
    return counts[0] - expected, expected * (1 - chance)
