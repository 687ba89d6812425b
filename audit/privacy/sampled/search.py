"""Choose the pair and the event to confirm, by successive halving. Nothing here is a bound.

Beside the race, a sweep glances at many more pairs, and a scout looks for rare outputs.

A small ε is hard to see, and so is which pair shows it best. The same move made k times over has
about k times the loss, and takes k² times fewer runs to see. So where the search is free to move
entries, a second race runs on stretched pairs. Its winners, with what they learned, then meet the
first race's winner in a final on true neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from privmatch.audit.privacy.sampled.candidates import further_pairs, moved
from privmatch.audit.privacy.sampled.events import Bet
from privmatch.audit.privacy.sampled.forecast import BOLD, CAREFUL, WARY, Forecast
from privmatch.audit.privacy.sampled.pairs import Pair
from privmatch.audit.privacy.sampled.race import Contender, Race
from privmatch.audit.privacy.sampled.scout import scout
from privmatch.audit.privacy.sampled.sweep import RUNS_A_PAIR, sweep

# Shares of the budget, by stage. What an audit leaves, about 60%, confirms the event.
_SWEEP = 0.04
_OPENING = 0.04
_HEATS = (0.08, 0.08)
_FINAL = 0.14
_STRETCHED_HEATS = (0.06, 0.05, 0.03)
_HEATS_BESIDE_STRETCHED = (0.02, 0.015)
_FINAL_AFTER_STRETCHED = 0.07
_TURNING = 0.015
_SCOUTING = 0.05
_ONLY_PAIR = (0.1, 0.22)

_FEWEST_RUNS = 80
"""The runs that a pair needs in the opening round. Pairs that cannot have them are left out."""
_FEWEST_TO_STRETCH = 10_000
_SMALL_LOSS = 0.3
_STRETCH, _STRETCH_OF_SMALL_LOSS = 3, 9
_MOST_TURNED = 64
"""With more entries, each gets too few runs to tell which way it should move."""
_LONG_SHOT_GAIN = 0.5
"""What a long shot must promise beyond the best event, to be worth a part of the error rate."""


@dataclass(frozen=True)
class Choice:
    pair: Pair
    best: Forecast
    long_shot: Bet | None
    """An event seen too seldom to rely on, which would show a gross leak if it is real."""


@dataclass
class Search:
    race: Race
    moves: str | None
    """The kind of search, if there is one."""
    tried: int = 0

    def run(self, pairs: Sequence[Pair]) -> Choice:
        race = self.race
        room = max(1, int(_OPENING * race.budget / _FEWEST_RUNS))
        field = self._enter(pairs[:room])
        field += self._suspects(field)
        if len(field) == 1:
            field = race.round(field, _ONLY_PAIR[0], WARY)
            # However small the budget, the last round has two runs on each side.
            return self._choose(race.round(field, max(_ONLY_PAIR[1], 4.5 / race.budget), WARY))

        field = race.round(field, _OPENING, CAREFUL)
        stretch = self._stretch(field)
        if stretch == 1:
            field = self._heats(_best(field) + self._turned(field), _HEATS, CAREFUL)
            return self._choose(race.round(field, _FINAL, WARY))

        rivals = [Contender.of(each.pair, stretch) for each in field]
        rivals = _best(race.round(rivals, _STRETCHED_HEATS[0], BOLD))
        rivals = self._heats(rivals + self._turned(rivals), _STRETCHED_HEATS[1:], BOLD)
        # A gross leak between stretched inputs lies in some step on the way, perhaps off centre.
        steps = [step for leader in rivals[:1] for step in leader.pair.steps(stretch)]
        steps = [step for step in steps if min(step.data.min(), step.neighbour.min()) >= 0]
        field = self._heats(_best(field) + self._enter(steps), _HEATS_BESIDE_STRETCHED, CAREFUL)
        field += [
            Contender.of(each.pair, 1, [study.as_hint(stretch) for study in each.studies])
            for each in rivals
        ]
        return self._choose(race.round(field, _FINAL_AFTER_STRETCHED, WARY, learning=0.25))

    def _enter(self, pairs: Sequence[Pair], stretch: int = 1) -> list[Contender]:
        self.tried += len(pairs)
        return [Contender.of(pair, stretch) for pair in pairs]

    def _suspects(self, field: Sequence[Contender]) -> list[Contender]:
        """Sweep the pairs for which the race has no room."""
        if self.moves is None:
            return []
        runner = self.race.runner
        pairs = further_pairs(self.moves, [each.pair for each in field], runner.rng(4))
        pairs = pairs[: int(_SWEEP * self.race.budget / RUNS_A_PAIR)]
        suspects = sweep(runner, pairs)
        self.race.survivors([*field, *self._enter(pairs)])
        return [Contender.of(pair) for pair in suspects]

    def _heats(
        self, field: list[Contender], shares: Sequence[float], caution: float
    ) -> list[Contender]:
        for share in shares:
            field = _best(self.race.round(field, share, caution))
        return field

    def _stretch(self, field: Sequence[Contender]) -> int:
        """A stretch that brings the loss to about 1, and none if it is plainly there already."""
        if self.moves not in ("one", "all") or self.race.budget < _FEWEST_TO_STRETCH:
            return 1
        sure = max(self.race.forecasts(each, 1.5 * WARY)[0].bound for each in field)
        if sure >= 1:
            return 1
        small = max(sure, self.race.claim.epsilon) < _SMALL_LOSS
        return _STRETCH_OF_SMALL_LOSS if small else _STRETCH

    def _turned(self, field: Sequence[Contender]) -> list[Contender]:
        """Move each entry alone, and turn those round that work against the leader's score."""
        if self.moves != "all" or not field or field[0].pair.data.size > _MOST_TURNED:
            return []
        leader = field[0]
        data, study = leader.pair.data, leader.studies[0]
        signs = leader.pair.neighbour - data
        trials, blank = [], replace(study, counts=0 * study.counts)
        for entry in np.eye(data.size).reshape(-1, *data.shape):
            trials.append(Contender.of(Pair(data, data + entry), leader.stretch, [blank]))
        ranks = np.arange(len(study.cuts) + 1.0)
        turned = np.array(
            [
                # The score is high on the data, so a good move lowers its mean rank.
                np.sign(np.subtract(*each.studies[0].counts[:2]) @ ranks)
                for each in self.race.tally(trials, int(_TURNING * self.race.budget))
            ]
        ).reshape(data.shape)
        if (turned == signs).all() or not turned.any():
            return []
        return self._enter([moved(np.minimum(data, data + signs), turned)], leader.stretch)

    def _choose(self, finalists: Sequence[Contender]) -> Choice:
        winner = finalists[0]
        best, bold = (self.race.forecasts(winner, caution)[0] for caution in (WARY, BOLD))
        claimed = self.race.claim.epsilon
        long_shot = None
        if bold.bound > max(best.bound, claimed) + _LONG_SHOT_GAIN and bold.bet != best.bet:
            long_shot = bold.bet
        if best.bound <= claimed:
            runs = int(_SCOUTING * self.race.budget)
            long_shot = scout(self.race.runner, winner.pair, runs) or long_shot
            self.race.survivors([winner])
        return Choice(winner.pair, best, long_shot)


def _best(field: Sequence[Contender]) -> list[Contender]:
    """The best third of a ranked field."""
    return list(field[: -(-len(field) // 3)])
