"""Choose the pair and the event to confirm. Nothing here is a bound.

Pairs are ranked by the bound that they promise, and each elimination round keeps the best third.
Many further pairs are screened for gross leaks, and the last pair is searched for rare outputs.

A small ε is hard to see, and so is which pair shows it best. The same move made k times over has
about k times the loss, and takes k² times fewer runs to see. So where the search is free to move
entries, such stretched pairs are ranked too. The best of them, with what they learned, join the
best of the others in a last round on true neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from privmatch.audit.privacy.inputs.candidates import moved
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.events import DirectedEvent
from privmatch.audit.privacy.sampled.forecast import (
    FULL_DISCOUNT,
    LARGE_DISCOUNT,
    SMALL_DISCOUNT,
    Forecast,
)
from privmatch.audit.privacy.sampled.ranking import Candidate, Ranking
from privmatch.audit.privacy.sampled.rare_events import find_rare_event, pair_with_rare_leak
from privmatch.audit.privacy.sampled.screening import RUNS_A_PAIR, screen

# Shares of the budget, by stage. What an audit leaves, 50% to 60%, confirms the event.
_SCREENING = 0.04
_FIRST_ROUND = 0.04
_ELIMINATIONS = (0.08, 0.08)
_LAST_ROUND = 0.14
_STRETCHED_ELIMINATIONS = (0.06, 0.05, 0.03)
_ELIMINATIONS_BESIDE_STRETCHED = (0.02, 0.015)
_LAST_ROUND_AFTER_STRETCHED = 0.07
_DIRECTIONS = 0.015
RARE_OUTPUTS = 0.05
_ONLY_PAIR = (0.1, 0.22)
_LISTING = 0.01
_SUSPECTS = 0.06

_FEWEST_RUNS = 80
"""The runs that a pair needs in the first round. Pairs that cannot have them are left out."""
_MOST_LISTING = 256
"""Runs on each side from which the entries of an output are listed."""
_FEWEST_TO_STRETCH = 10_000
_SMALL_LOSS = 0.3
_STRETCH, _STRETCH_OF_SMALL_LOSS = 3, 9
_MOST_DIRECTIONS = 64
"""With more entries, each gets too few runs to tell which way it should move."""
RARE_SHARE = 0.125
"""Of the events' error rate, for a rare event beside the best."""
_CLEARLY = 1.1
"""A tight mechanism's forecast often passes the claim by luck, but seldom by this factor."""
_GROSSLY = 2
"""The same, before the last round, when the forecasts rest on fewer runs."""
_RARE_EVENT_GAIN = 0.5
"""What a rare event must promise beyond the best event, to be worth a part of the error rate."""


@dataclass(frozen=True)
class Choice:
    pair: Pair
    best: Forecast
    rare_event: DirectedEvent | None
    """An event seen too seldom to rely on, which would show a gross leak if it is real."""


@dataclass
class Search:
    ranking: Ranking
    neighbours: Neighbours
    tried: int = 0

    @property
    def moves(self) -> str | None:
        """The kind of search, if all pairs give the same columns, so that a scorer can move."""
        return self.neighbours.search if self.ranking.runner.layouts is None else None

    def run(self) -> Choice:
        rank, budget = self.ranking.round, self.ranking.budget
        ranked = self.neighbours.pairs[: max(1, int(_FIRST_ROUND * budget / _FEWEST_RUNS))]
        kept = self._candidates(ranked)
        kept += self._screened(kept)
        self._list_entries([each.pair for each in kept])
        if len(kept) == 1:
            kept = rank(kept, _ONLY_PAIR[0], FULL_DISCOUNT)
            # However small the budget, the last round has two runs on each side.
            return self._choose(rank(kept, max(_ONLY_PAIR[1], 4.5 / budget), FULL_DISCOUNT))

        kept = rank(kept, _FIRST_ROUND, LARGE_DISCOUNT)
        stretch = self._stretch(kept)
        if stretch == 1:
            kept = _best_third(kept) + self._with_best_directions(kept)
            kept = self._eliminate(kept, _ELIMINATIONS, LARGE_DISCOUNT)
            kept = self._unless_rare_leak(ranked, kept)
            return self._choose(rank(kept, _LAST_ROUND, FULL_DISCOUNT))

        stretched = [Candidate.of(each.pair, stretch) for each in kept]
        stretched = self._eliminate(stretched, _STRETCHED_ELIMINATIONS[:1], SMALL_DISCOUNT)
        stretched += self._with_best_directions(stretched)
        stretched = self._eliminate(stretched, _STRETCHED_ELIMINATIONS[1:], SMALL_DISCOUNT)
        # A gross leak between stretched inputs lies in some step on the way, perhaps off centre.
        steps = [step for best in stretched[:1] for step in best.pair.steps(stretch)]
        steps = [step for step in steps if min(step.data.min(), step.neighbour.min()) >= 0]
        kept = _best_third(kept) + self._candidates(steps)
        kept = self._eliminate(kept, _ELIMINATIONS_BESIDE_STRETCHED, LARGE_DISCOUNT)
        kept += [
            Candidate.of(each.pair, 1, [scored.from_stretched(stretch) for scored in each.scorers])
            for each in stretched
        ]
        kept = self._unless_rare_leak(ranked, kept)
        return self._choose(rank(kept, _LAST_ROUND_AFTER_STRETCHED, FULL_DISCOUNT, learning=0.25))

    def _candidates(self, pairs: Sequence[Pair], stretch: int = 1) -> list[Candidate]:
        self.tried += len(pairs)
        return [Candidate.of(pair, stretch) for pair in pairs]

    def _screened(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Screen the pairs that there is no room to rank."""
        runner = self.ranking.runner
        pairs = self.neighbours.further([each.pair for each in candidates], runner.rng(4))
        pairs = pairs[: int(_SCREENING * self.ranking.budget / RUNS_A_PAIR)]
        self._list_entries(pairs, most=RUNS_A_PAIR // 8)
        kept = screen(runner, pairs)
        self.ranking.without_errors([*candidates, *self._candidates(pairs)])
        return [Candidate.of(pair) for pair in kept]

    def _unless_rare_leak(self, pairs: Sequence[Pair], kept: list[Candidate]) -> list[Candidate]:
        """Ranking favours a pair that is plainly tight over one with a rare gross leak."""
        runner, claim = self.ranking.runner, self.ranking.claim
        if not (self.neighbours.domain or claim.delta):
            return kept
        promised = [
            max((f.bound for f in self.ranking.forecasts(each, FULL_DISCOUNT)), default=0)
            for each in kept
        ]
        if max(promised, default=0) > _GROSSLY * claim.strength:
            return kept
        pairs = [pair for pair in pairs if pair not in runner.errors]
        found = pair_with_rare_leak(runner, claim, pairs, int(_SUSPECTS * self.ranking.budget))
        runner.require_no_one_sided_error(pairs)
        if found is None or found in runner.errors:
            return kept
        self._list_entries([found], most=4 * _MOST_LISTING)
        rivals = zip(kept, promised, strict=True)
        return [Candidate.of(found)] + [
            each for each, bound in rivals if bound > claim.strength and each.pair is not found
        ]

    def _list_entries(self, pairs: Sequence[Pair], most: int = _MOST_LISTING) -> None:
        runs = int(_LISTING * self.ranking.budget / (2 * len(pairs) or 1))
        self.ranking.runner.list_entries(pairs, min(max(runs, 1), most))

    def _eliminate(
        self, candidates: list[Candidate], shares: Sequence[float], discount: float
    ) -> list[Candidate]:
        for share in shares:
            candidates = _best_third(self.ranking.round(candidates, share, discount))
        return candidates

    def _stretch(self, candidates: Sequence[Candidate]) -> int:
        """A stretch that brings the loss to about 1, and none if it is plainly there already."""
        if self.moves not in ("one", "all") or self.ranking.budget < _FEWEST_TO_STRETCH:
            return 1
        sure = max(
            self.ranking.forecasts(each, 1.5 * FULL_DISCOUNT)[0].bound for each in candidates
        )
        if sure >= 1:
            return 1
        small = max(sure, self.ranking.claim.strength) < _SMALL_LOSS
        return _STRETCH_OF_SMALL_LOSS if small else _STRETCH

    def _with_best_directions(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Move each entry alone, and reverse those that work against the best pair's score."""
        if self.moves != "all" or not candidates or candidates[0].pair.data.size > _MOST_DIRECTIONS:
            return []
        best = candidates[0]
        data, scored = best.pair.data, best.scorers[0]
        signs = best.pair.neighbour - data
        trials, blank = [], replace(scored, counts=0 * scored.counts)
        for entry in np.eye(data.size).reshape(-1, *data.shape):
            trials.append(Candidate.of(Pair(data, data + entry), best.stretch, [blank]))
        ranks = np.arange(len(scored.cuts) + 1.0)
        directions = np.array(
            [
                # The score is high on the data, so a good move lowers its mean rank.
                np.sign(np.subtract(*each.scorers[0].counts[:2]) @ ranks)
                for each in self.ranking.tally(trials, int(_DIRECTIONS * self.ranking.budget))
            ]
        ).reshape(data.shape)
        if (directions == signs).all() or not directions.any():
            return []
        return self._candidates([moved(np.minimum(data, data + signs), directions)], best.stretch)

    def _choose(self, ranked: Sequence[Candidate]) -> Choice:
        chosen = ranked[0]
        best, hopeful = (
            self.ranking.forecasts(chosen, discount)[0]
            for discount in (FULL_DISCOUNT, SMALL_DISCOUNT)
        )
        claimed = self.ranking.claim.strength
        rare_event = None
        gain = hopeful.bound - max(best.bound, claimed)
        if gain > _RARE_EVENT_GAIN and hopeful.directed != best.directed:
            rare_event = hopeful.directed
        if best.bound <= _CLEARLY * claimed:
            runs = int(RARE_OUTPUTS * self.ranking.budget)
            rare_event = find_rare_event(self.ranking.runner, chosen.pair, runs) or rare_event
            self.ranking.without_errors([chosen])
        return Choice(chosen.pair, best, rare_event)


def _best_third(candidates: Sequence[Candidate]) -> list[Candidate]:
    return list(candidates[: -(-len(candidates) // 3)])
