"""Choose the pair and the event to confirm, by successive halving. Nothing here is a bound.

A small ε is hard to see, and so is which pair shows it best. The same move made k times over has
up to k times the loss, and takes k² times fewer runs to see. So where the search is free to move
entries, a second race runs on stretched pairs. Its winners and what they learned then meet the
first race's winner in a final, on true neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from audit.blackbox.claim import Claim
from audit.blackbox.forecast import CAUTION, Forecast, forecast
from audit.blackbox.pairs import Pair
from audit.blackbox.runner import Runner
from audit.blackbox.study import Study, learn, tally

# Shares of the budget. What they leave, 60% or more, confirms the event.
_OPENING = 0.05
_HEATS = (0.08, 0.08)
_HEATS_BESIDE_STRETCHED = (0.025, 0.015)
_STRETCHED_HEATS = (0.07, 0.05, 0.05)
_FINAL = 0.14
_ONLY_PAIR = (0.1, 0.25)
_CONFIRMATION = 0.6

_FEWEST_RUNS = 100
"""The runs that a pair needs in the opening round; pairs that cannot have them are left out."""
_MOST_LEARNING = 2**15
"""Runs on each side that a pair learns from, while it has many rivals."""


class OneSidedError(Exception):
    """The subject raised on `pair.data`, and has not on `pair.neighbour`."""

    def __init__(self, pair: Pair) -> None:
        self.pair = pair


@dataclass(frozen=True)
class Contender:
    pair: Pair
    inputs: Pair
    """What is run: the pair itself, or the pair stretched."""
    stretch: int = 1
    studies: Sequence[Study] = ()
    """Best first."""


@dataclass
class Search:
    runner: Runner
    claim: Claim
    budget: int
    tried: int = 0
    refused: int = 0
    """The pairs on both sides of which the subject raised."""

    def run(self, pairs: Sequence[Pair], stretchable: bool) -> tuple[Pair, Forecast | None]:
        """The best pair, and its best event unless no output ever differed from another."""
        pairs = pairs[: max(1, int(_OPENING * self.budget / _FEWEST_RUNS))]
        self.tried = len(pairs)
        field = [Contender(pair, pair) for pair in pairs]
        if len(field) == 1 and not stretchable:
            for share in _ONLY_PAIR:
                field = self._round(field, share)
            return field[0].pair, self._forecast(field[0])

        field = self._round(field, _OPENING)
        stretch = self._stretch(field) if stretchable else 1
        stretched = self._stretched_race(field, stretch) if stretch > 1 else []
        # If the stretched inputs are far apart in loss, then so is some step between them.
        steps = [pair for best in stretched[:1] for pair in best.pair.steps(stretch)]
        steps = [pair for pair in steps if min(pair.data.min(), pair.neighbour.min()) >= 0]
        self.tried += len(steps)
        field = _best(field) + [Contender(pair, pair) for pair in steps]
        for share in _HEATS_BESIDE_STRETCHED if stretched else _HEATS:
            field = _best(self._round(field, share))
        for best in stretched:
            hints = [study.as_hint(stretch) for study in best.studies]
            field.append(Contender(best.pair, best.pair, studies=hints))
        winner = self._round(field, _FINAL)[0]
        return winner.pair, self._forecast(winner)

    def _stretch(self, field: Sequence[Contender]) -> int:
        """A stretch that brings the loss to about 1, and none if it is plainly there already."""
        sure = max(self._promise(contender, caution=4) for contender in field)
        if sure >= 1 or self.budget < 100 * _FEWEST_RUNS:
            return 1
        return 9 if max(sure, self.claim.epsilon) < 0.3 else 3

    def _stretched_race(self, field: Sequence[Contender], stretch: int) -> list[Contender]:
        race = [Contender(each.pair, each.pair.stretched(stretch), stretch) for each in field]
        for share in _STRETCHED_HEATS:
            race = _best(self._round(race, share))
        return race

    def _round(self, field: Sequence[Contender], share: float) -> list[Contender]:
        """Let each contender learn new scorers, try them beside its old ones, and rank it."""
        runs = int(share * self.budget / (2 * max(len(field), 1)))
        if runs < 2:
            return list(field)
        learning = runs // 2 if len(field) < 4 else min(runs // 2, _MOST_LEARNING)
        before = self.runner.spent
        lessons = self.runner.run("Learning", [(c.inputs, partial(learn, learning)) for c in field])
        field = self._survivors(
            [
                replace(c, studies=[*c.studies[:2], *new])
                for c, new in zip(field, lessons, strict=True)
            ]
        )
        if field:
            left = int(share * self.budget) - (self.runner.spent - before)
            field = self._survivors(self._try(field, left // (2 * len(field))))
        return sorted(map(self._best_first, field), key=self._promise, reverse=True)

    def _try(self, field: Sequence[Contender], runs: int) -> list[Contender]:
        parts = [
            (index, part)
            for index, contender in enumerate(field)
            for part in self.runner.split(runs, contender.inputs, ways=-(-16 // len(field)))
        ]
        jobs = [(field[i].inputs, partial(tally, field[i].studies, part)) for i, part in parts]
        studies = [list(contender.studies) for contender in field]
        for (index, _), tallies in zip(parts, self.runner.run("Comparing", jobs), strict=True):
            studies[index] = [
                replace(study, counts=study.counts + counts)
                for study, counts in zip(studies[index], tallies, strict=True)
            ]
        return [replace(c, studies=tried) for c, tried in zip(field, studies, strict=True)]

    def _survivors(self, field: Sequence[Contender]) -> list[Contender]:
        """Drop contenders that raised. Stretched inputs are no neighbours, and prove nothing."""
        errors = self.runner.errors
        raised = [c.pair for c in field if c.stretch == 1 and c.pair in errors]
        for pair in raised:
            if len(errors[pair]) == 1:
                (error,) = errors[pair].values()
                first = pair if 0 in errors[pair] else pair.swapped()
                errors[first] = {0: error}
                raise OneSidedError(first)
        if raised and len(raised) == len(field):
            raise self.runner.refusal(raised[0], errors[raised[0]][0])
        self.refused += len(raised)
        return [contender for contender in field if contender.inputs not in errors]

    def _forecasts(self, contender: Contender, caution: float = CAUTION) -> list[Forecast]:
        runs = int(_CONFIRMATION * self.budget)
        forecasts = (
            forecast(study, self.claim, runs, contender.stretch, caution)
            for study in contender.studies
        )
        return sorted(forecasts, key=lambda each: -each.bound)

    def _forecast(self, contender: Contender) -> Forecast | None:
        return next(iter(self._forecasts(contender)), None)

    def _best_first(self, contender: Contender) -> Contender:
        return replace(contender, studies=[each.study for each in self._forecasts(contender)])

    def _promise(self, contender: Contender, caution: float = CAUTION) -> float:
        return max((f.bound for f in self._forecasts(contender, caution)), default=-float("inf"))


def _best(field: Sequence[Contender]) -> list[Contender]:
    """The best third of a ranked field."""
    return list(field[: -(-len(field) // 3)])
