"""One round of the search: pairs learn scorers, try them on fresh runs, and are ranked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from privmatch.audit.privacy.sampled.claim import Claim
from privmatch.audit.privacy.sampled.forecast import Forecast, forecast
from privmatch.audit.privacy.sampled.pairs import Pair
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.study import Study, learn, tally

_CONFIRMATION = 0.6
"""About the share of the budget that the search leaves."""
_MOST_LEARNING = 2**15
"""Runs on each side that a pair learns from while it has many rivals."""
_KEPT = 2
"""Scorers that a pair carries from one round to the next."""
_TASKS = 16
"""A comparison is cut into about this many, to keep workers busy when few pairs are left."""


class OneSidedError(Exception):
    """The subject raised on one side of a pair, and has not on the other."""

    def __init__(self, pair: Pair, side: int) -> None:
        self.pair, self.side = pair, side


@dataclass(frozen=True)
class Contender:
    pair: Pair
    inputs: Pair
    """What is run: the pair itself, or the pair stretched."""
    stretch: int = 1
    studies: Sequence[Study] = ()

    @classmethod
    def of(cls, pair: Pair, stretch: int = 1, studies: Sequence[Study] = ()) -> "Contender":
        return cls(pair, pair.stretched(stretch) if stretch > 1 else pair, stretch, studies)


@dataclass
class Race:
    runner: Runner
    claim: Claim
    budget: int
    refused: int = 0
    """The pairs on both sides of which the subject raised."""

    def round(
        self, field: Sequence[Contender], share: float, caution: float, learning: float = 0.5
    ) -> list[Contender]:
        """Spend `share` of the budget, and rank the contenders and each one's studies."""
        allowance = int(share * self.budget)
        runs = allowance // (2 * max(len(field), 1))
        if runs < 2 or not field:
            return list(field)
        runs = max(1, int(runs * learning))
        work = partial(learn, runs if len(field) < 4 else min(runs, _MOST_LEARNING))
        before = self.runner.spent
        lessons = self.runner.run("Learning", [(each.inputs, work) for each in field])
        field = [
            replace(each, studies=[*each.studies[:_KEPT], *learned])
            for each, learned in zip(field, lessons, strict=True)
        ]
        field = self.survivors(field)
        field = self.survivors(self.tally(field, allowance - (self.runner.spent - before)))
        ranked = [(each, self.forecasts(each, caution)) for each in field]
        ranked.sort(key=lambda entry: -entry[1][0].bound)
        return [replace(each, studies=[f.study for f in forecasts]) for each, forecasts in ranked]

    def tally(self, field: Sequence[Contender], runs: int) -> list[Contender]:
        """Share `runs` among the contenders, and add the outcome to their studies' counts."""
        parts = [
            (index, part)
            for index, each in enumerate(field)
            for part in self.runner.split(
                runs // (2 * len(field)), each.inputs, ways=-(-_TASKS // len(field))
            )
        ]
        jobs = [(field[i].inputs, partial(tally, field[i].studies, part)) for i, part in parts]
        studies = [each.studies for each in field]
        for (index, _), tallies in zip(parts, self.runner.run("Comparing", jobs), strict=True):
            studies[index] = [
                replace(study, counts=study.counts + counts)
                for study, counts in zip(studies[index], tallies, strict=True)
            ]
        return [replace(each, studies=tried) for each, tried in zip(field, studies, strict=True)]

    def forecasts(self, contender: Contender, caution: float) -> list[Forecast]:
        """One for each study, best first."""
        runs = int(_CONFIRMATION * self.budget)
        forecasts = (
            forecast(study, self.claim, runs, caution, contender.stretch)
            for study in contender.studies
        )
        return sorted(forecasts, key=lambda each: -each.bound)

    def survivors(self, field: Sequence[Contender]) -> list[Contender]:
        """Drop those that raised, unless that is a leak or leaves nothing to audit."""
        errors = self.runner.errors
        raised = [each.pair for each in field if each.inputs.adjacent and each.inputs in errors]
        for pair in raised:
            if len(errors[pair]) == 1:
                raise OneSidedError(pair, *errors[pair])
        if raised and len(raised) == len(field):
            raise self.runner.refusal(raised[0], errors[raised[0]][0])
        self.refused += len(raised)
        return [each for each in field if each.inputs not in errors]
