"""A test of one pair that learns as it goes, and can stop after any round.

Each round's runs are first bet on, with scores and ranks that earlier rounds fixed. Only then are
they learned from. So every run is used twice, and none judges a choice that it helped to make.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.betting.bets import largest_refuted
from privmatch.audit.privacy.sampled.betting.shapes import RANKS, bets_on_ranks
from privmatch.audit.privacy.sampled.confirm import Confirmation
from privmatch.audit.privacy.sampled.events import DirectedEvent, Event, Scorer
from privmatch.audit.privacy.sampled.learning import FITS, most_examples
from privmatch.audit.privacy.sampled.outputs import Outputs
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.audit.privacy.sampled.scorers.examples import Examples
from privmatch.audit.privacy.sampled.scorers.rules import Condition, Rules
from privmatch.mechanism.arrays import Floats, Ints

_FIRST_ROUND, _GROWTH = 4, 0.04
"""A later round has this share of the runs so far, which is the most that a stop can overshoot."""
_SHORTEST_TASK, _TASKS = 4, 8
_SHORTEST_BATCH = 256
"""A function that draws batches is quick, and gains nothing from workers on fewer runs."""
_MOST_COLUMNS = 32
_LEARNING_AT = tuple(64 * 3**step for step in range(7))
"""The numbers of runs after which new scores are learned."""
_MOST_EXAMPLES = 2**15
_LEARNED_SHARE, _LEARNED_SHARE_FOR_ONE_NUMBER = 0.5, 0.1
"""Of the wealth. The rest is bet on the columns of the output themselves."""


@dataclass
class _Account:
    """A share of the wealth, which is bet on one score: a column, or a learned scorer."""

    source: int | Scorer
    share: float
    earlier: Floats
    """The scores of earlier runs, sorted."""
    counts: Floats = field(default_factory=lambda: np.zeros((2, len(RANKS) + 1)))

    def score(self, outputs: Outputs) -> Floats:
        source = self.source
        return outputs.column(source) if isinstance(source, int) else source.score(outputs)

    def settle(self, scores: Floats, sides: Ints) -> None:
        below, up_to = self.earlier.searchsorted(scores), self.earlier.searchsorted(scores, "right")
        ranks = (below + up_to + 1) / (2 * len(self.earlier) + 2)
        np.add.at(self.counts, (sides, RANKS.searchsorted(ranks)), 1)

    def remember(self, scores: Floats) -> None:
        self.earlier = np.sort(np.append(self.earlier, scores), kind="stable")

    def event(self, cut: float, above: bool) -> Event:
        if isinstance(self.source, int):
            return Event(Rules({(Condition(self.source, None, cut),): -1.0}), -0.5, above)
        return Event(self.source, cut, above)


@dataclass
class RunningTest:
    runner: Runner
    pair: Pair
    claim: Claim
    share: float
    """Its part of the error rate."""
    seed: int
    runs: int = 0
    refuted: bool = False
    _rounds: int = 0
    _lessons: int = 0
    _accounts: list[_Account] = field(default_factory=list)
    _kept: list[tuple[Floats, Ints]] = field(default_factory=list)
    """The entries and the sides of the first runs, by round."""

    def __post_init__(self) -> None:
        self.view = self.runner.view(self.pair)
        self.layout = self.runner.subject_for(self.pair).layout
        self._room = min(most_examples(self.view), _MOST_EXAMPLES)
        self._bets = bets_on_ranks(self.claim)

    @property
    def is_open(self) -> bool:
        return not self.refuted and self.pair not in self.runner.errors

    @property
    def is_winning(self) -> bool:
        return self._log_wealth(self.claim) > 0

    def outcome(self) -> Confirmation:
        """The bound comes from the bets. The event only shows where the leading one has won."""
        lower = largest_refuted(self.claim, self._log_wealth, self.claim.error_rate * self.share)
        account = self._accounts[int(self._log_wealths(self.claim).argmax())]
        outputs, sides = self._examples()
        scores, runs = account.score(outputs), np.bincount(sides, minlength=2)
        cuts = np.unique(np.quantile(scores, RANKS, method="lower"))
        high = np.array([(scores[sides == side, None] > cuts).sum(axis=0) for side in (0, 1)])
        hits = np.array([runs[:, None] - high, high])  # By above or not, input, and cut.
        chances = (hits + 1) / (runs[:, None] + 2)
        ratios = np.log(chances / chances[:, ::-1]) - np.sqrt(1 / (hits[:, ::-1] + 1))
        shown = self.claim.strength_shown(chances, ratios)
        above, side, at = map(int, np.unravel_index(shown.argmax(), shown.shape))
        directed = DirectedEvent(account.event(float(cuts[at]), bool(above)), side)
        return Confirmation(directed, runs.tolist(), hits[above, :, at].tolist(), lower, lower)

    def round(self, at_most: int) -> None:
        runs = min(max(_FIRST_ROUND, int(_GROWTH * self.runs)), self._room, at_most)
        self._rounds += 1
        ways = 1 if self.runner.subject.takes_size and runs < _SHORTEST_BATCH else _TASKS
        step = max(_SHORTEST_TASK, -(-runs // ways))
        jobs = [(self.pair, partial(_toss, min(step, runs - at))) for at in range(0, runs, step)]
        drawn = list(self.runner.run("Betting", jobs, stream=self._rounds, seed=self.seed))
        if self.pair in self.runner.errors:
            return  # The test ends here, as if an exception had a payoff of 0.
        entries, sides = (np.concatenate(each, axis=-1) for each in zip(*drawn, strict=True))
        outputs, has_room = Outputs(entries, self.view.summarised), self.runs < self._room
        for account in self._accounts:
            account.settle(scores := account.score(outputs), sides)
            if has_room:
                account.remember(scores)
        if has_room:
            self._kept.append((entries, sides))
        self.runs += runs
        self.refuted = self._log_wealth(self.claim) > -math.log(self.claim.error_rate * self.share)
        if not self.refuted:
            self._open_accounts(may_learn=has_room)

    def _open_accounts(self, may_learn: bool) -> None:
        """The shares of all that can ever be opened add up to at most 1."""
        learned = _LEARNED_SHARE if self.view.width > 1 else _LEARNED_SHARE_FOR_ONE_NUMBER
        sources: list[int | Scorer]
        if not self._accounts:
            outputs = self._examples()[0]
            own = range(min(outputs.width, _MOST_COLUMNS))
            sources = [*own, *range(outputs.width, outputs.columns)]
            share = (1 - learned) / len(sources)
        elif may_learn and sum(at <= self.runs for at in _LEARNING_AT) > self._lessons:
            self._lessons += 1
            outputs, sides = self._examples()
            examples = Examples.merged([Examples(outputs, 1.0 * np.array([1 - sides, sides]))])
            sources = [scorer for fit in FITS if sides.std() and (scorer := fit(examples))]
            share = learned / len(_LEARNING_AT) / len(FITS)
        else:
            return
        for source in sources:
            self._accounts.append(account := _Account(source, share, np.empty(0)))
            account.remember(account.score(outputs))

    def _examples(self) -> tuple[Outputs, Ints]:
        entries, sides = (np.concatenate(each, axis=-1) for each in zip(*self._kept, strict=True))
        return Outputs(entries, self.view.summarised), sides

    def _log_wealths(self, claim: Claim) -> Floats:
        if self._bets is None or not self._accounts:
            return np.array([-np.inf])
        counts, shares = zip(*((each.counts, each.share) for each in self._accounts), strict=True)
        return np.asarray(self._bets.log_wealth(np.array(counts), claim) + np.log(shares))

    def _log_wealth(self, claim: Claim) -> float:
        return float(np.logaddexp.reduce(self._log_wealths(claim)))


def _toss(runs: int, sampler: OutputSampler) -> tuple[Floats, Ints]:
    """The entries and the sides of `runs` runs. One binomial draw stands for their coin tosses."""
    on_data = int(sampler.rng.binomial(runs, 0.5))
    sizes = (on_data, runs - on_data)
    batches = [each.entries for side in (0, 1) for each in sampler.batches(side, sizes[side])]
    return np.hstack([np.empty((sampler.view.width, 0)), *batches]), np.repeat([0, 1], sizes)
