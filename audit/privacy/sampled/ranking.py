"""One round of the search: pairs learn scorers, try them on fresh runs, and are ranked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.forecast import Forecast, forecast
from privmatch.audit.privacy.sampled.learning import ScorerCounts, learn, tally
from privmatch.audit.privacy.sampled.runner import Runner

_CONFIRMATION = 0.6
"""About the share of the budget that the search leaves."""
_MOST_LEARNING = 2**15
"""Runs on each side that a pair learns from while there are many pairs."""
_KEPT = 2
"""Scorers that a pair carries from one round to the next."""
_TASKS = 16
"""A comparison is cut into about this many, to keep workers busy when few pairs are left."""


@dataclass(frozen=True)
class Candidate:
    pair: Pair
    inputs: Pair
    """What is run: the pair itself, or the pair stretched."""
    stretch: int = 1
    scorers: Sequence[ScorerCounts] = ()

    @classmethod
    def of(cls, pair: Pair, stretch: int = 1, scorers: Sequence[ScorerCounts] = ()) -> "Candidate":
        return cls(pair, pair.stretched(stretch) if stretch > 1 else pair, stretch, scorers)


@dataclass
class Ranking:
    runner: Runner
    claim: Claim
    budget: int
    refused: int = 0
    """The pairs on both sides of which the subject raised."""

    def round(
        self, candidates: Sequence[Candidate], share: float, discount: float, learning: float = 0.5
    ) -> list[Candidate]:
        """Spend `share` of the budget, and rank the candidates and each one's scorers."""
        allowance = int(share * self.budget)
        runs = allowance // (2 * max(len(candidates), 1))
        if runs < 2 or not candidates:
            return list(candidates)
        runs = max(1, int(runs * learning))
        work = partial(learn, runs if len(candidates) < 4 else min(runs, _MOST_LEARNING))
        before = self.runner.spent
        learned_scorers = self.runner.run("Learning", [(each.inputs, work) for each in candidates])
        candidates = [
            replace(each, scorers=[*each.scorers[:_KEPT], *learned])
            for each, learned in zip(candidates, learned_scorers, strict=True)
        ]
        candidates = self.without_errors(candidates)
        candidates = self.without_errors(
            self.tally(candidates, allowance - (self.runner.spent - before))
        )
        ranked = [(each, self.forecasts(each, discount)) for each in candidates]
        ranked.sort(key=lambda entry: -entry[1][0].bound)
        if ranked:
            self.runner.lead = ranked[0][0].pair
        return [replace(each, scorers=[f.scored for f in forecasts]) for each, forecasts in ranked]

    def tally(self, candidates: Sequence[Candidate], runs: int) -> list[Candidate]:
        """Share `runs` among the candidates, and add the outcome to their scorers' counts."""
        parts = [
            (index, part)
            for index, each in enumerate(candidates)
            for part in self.runner.split(
                runs // (2 * len(candidates)), each.inputs, ways=-(-_TASKS // len(candidates))
            )
        ]
        jobs = [
            (candidates[i].inputs, partial(tally, candidates[i].scorers, part)) for i, part in parts
        ]
        scorers = [each.scorers for each in candidates]
        for (index, _), tallies in zip(parts, self.runner.run("Comparing", jobs), strict=True):
            scorers[index] = [
                replace(scored, counts=scored.counts + counts)
                for scored, counts in zip(scorers[index], tallies, strict=True)
            ]
        return [
            replace(each, scorers=tried) for each, tried in zip(candidates, scorers, strict=True)
        ]

    def forecasts(self, candidate: Candidate, discount: float) -> list[Forecast]:
        """One for each scorer, best first."""
        runs = int(_CONFIRMATION * self.budget)
        forecasts = (
            forecast(scored, self.claim, runs, discount, candidate.stretch)
            for scored in candidate.scorers
        )
        return sorted(forecasts, key=lambda each: -each.bound)

    def without_errors(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Drop those that raised, unless that is a leak or leaves nothing to audit."""
        errors = self.runner.errors
        raised = [
            each.pair for each in candidates if each.inputs.adjacent and each.inputs in errors
        ]
        self.runner.require_no_one_sided_error(raised)
        if raised and len(raised) == len(candidates):
            raise self.runner.refusal(raised[0], errors[raised[0]][0])
        self.refused += len(raised)
        return [each for each in candidates if each.inputs not in errors]
