"""Weigh each replay against the claim, and keep the worst."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from privmatch.audit.confidence import lower_bound
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.exact import accountant
from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.exact.search import blame
from privmatch.audit.privacy.exact.search.tails import NoChanceError, TailFinder
from privmatch.audit.privacy.exact.search.trial import Replayer, ReplayTrial, Tails
from privmatch.audit.privacy.exact.sites import Site
from privmatch.audit.privacy.inputs.pairs import Pair

_FARTHEST = 700.0
"""e^−700 is about the least chance that floating point holds."""
_IGNORED_SHARE = 1e-6
"""Of δ: the chance of noise beyond the reach of the steering."""
_FEW_SAMPLES, _MANY_SAMPLES = 24, 400
_MOST_DOUBTS_TESTED = 8
_WORSE = 1 + 1e-6
"""Among equal losses the first is kept, since the first pairs are the simplest."""


@dataclass(frozen=True)
class WorstCase:
    trial: ReplayTrial
    """Its calls make the budget."""
    loss: float
    tails: Tails = field(default_factory=dict)
    broken: ReplayTrial | None = None
    """With `tails`: a replay with noise in one of them."""
    sampled: tuple[int, int] | None = None
    """Of how many replays with fresh noise, how many broke the claim, if that refuted δ."""
    unhelpful: tuple[Site, ...] = ()
    """Randomness that is not followed, and that was shown not to hide the parting."""

    @property
    def shown(self) -> ReplayTrial:
        return self.broken or self.trial


class Doubt(NamedTuple):
    """A replay that the claim does not cover, and that could not be held against it."""

    trial: ReplayTrial
    reason: str


@dataclass
class Judge:
    replayer: Replayer
    claim: Claim
    rng: np.random.Generator
    worst: WorstCase | None = None
    first_doubt: Doubt | None = None
    doubts: int = 0
    is_hopeless: bool = False
    """Whether no replay of this code can show anything."""
    transcripts: int = 0
    followed: set[Site] = field(default_factory=set)
    """Where the noise is drawn that has been seen to hide a move."""
    _tests: int = 0
    _edges: list[float] = field(default_factory=list)
    _unseen: list[Site] = field(default_factory=list)

    @property
    def has_failed(self) -> bool:
        return self.worst is not None and self.worst.loss > self.claim.value

    @property
    def reach(self) -> float:
        """The neighbour's chance of the same values can be e^ε times as large."""
        delta, epsilon = self.claim.delta * _IGNORED_SHARE, self.claim.value
        return min(epsilon - math.log(delta), _FARTHEST) if delta else _FARTHEST

    def replay(self, pair: Pair, steering: Steering) -> ReplayTrial:
        self.transcripts += 1
        return self.replayer.trial(pair, steering)

    def loss(self, trial: ReplayTrial) -> float:
        return math.inf if trial.parting else accountant.loss(self.claim, trial.terms({}))

    def weigh(self, trial: ReplayTrial, natural: ReplayTrial | None = None) -> float:
        """The loss that is held against the code. A steered trial comes with its `natural` one."""
        if trial.unfollowed:
            is_known = self.doubts or trial.tapes[0].unknown
            reason = None if is_known else blame.fails_to_repeat(self.replayer, trial)
            return self.doubt(trial, reason or trial.unfollowed)
        if not trial.is_refused:
            self.followed |= blame.moving_noise(trial)
        case = WorstCase(trial, self.loss(trial))
        if case.loss <= self.claim.value and self._is_unresolved(trial):
            reason = f"with this noise, a δ below {accountant.LEAST_DELTA:g} is lost in rounding"
            return self.doubt(trial, reason)
        if case.loss > self.claim.value and self._is_worst(case):
            if (upheld := self._upheld(case, natural)) is None:
                return 0.0
            case = upheld
        if self._is_worst(case) and (case.loss > self.claim.value or not trial.is_refused):
            self.worst = case
        return case.loss

    def _upheld(self, case: WorstCase, natural: ReplayTrial | None) -> WorstCase | None:
        """What is left of a case against the claim, after every defence of the code."""
        if case.trial.is_certain:
            return self._with_chance(case, natural) if self.claim.delta else case
        if reason := blame.fails_to_repeat(self.replayer, case.trial):
            self.is_hopeless = True
            self.doubt(case.trial, reason)
            return None
        left = self._with_chance(case, natural) if self.claim.delta else case
        if left and left.loss > self.claim.value and left.shown.parting:
            return self._if_not_hidden(left)
        return left

    def _is_unresolved(self, trial: ReplayTrial) -> bool:
        is_tiny = 0 < self.claim.delta < accountant.LEAST_DELTA
        return is_tiny and accountant.needs_grid(self.claim.value, trial.terms({}))

    def _is_worst(self, case: WorstCase) -> bool:
        if self.worst is None or (case.loss > self.claim.value and not self.has_failed):
            return True
        if case.tails and not self.worst.tails and not self.has_failed:  # It shows δ at work.
            return case.loss * _WORSE >= self.worst.loss
        return case.loss > self.worst.loss * _WORSE

    def doubt(self, trial: ReplayTrial, reason: str) -> float:
        """Nothing is held against the code, and nothing can pass."""
        self.first_doubt, self.doubts = self.first_doubt or Doubt(trial, reason), self.doubts + 1
        return 0.0

    def _if_not_hidden(self, case: WorstCase) -> WorstCase | None:
        trial, may_test = case.shown, self.doubts < _MOST_DOUBTS_TESTED
        assert trial.parting is not None
        if may_test:
            self._unseen = self.replayer.unseen_draws(trial)
        coins = [site for tape in trial.tapes for site in tape.coins.sites()]
        idle = blame.idle_noise(trial, self.followed)
        suspects = [*self._unseen, *coins, *idle]
        if not suspects or (
            may_test
            and blame.parts_whatever_the_coins(
                self.replayer, trial, idle, self.claim, self._rate(), self.rng
            )
        ):
            return replace(case, unhelpful=tuple(suspects))
        self.doubt(trial, f"{trial.parting.words}. {blame.excuse(self._unseen, [*idle], coins)}")
        return None

    def _with_chance(self, case: WorstCase, natural: ReplayTrial | None) -> WorstCase | None:
        """With a δ, a transcript may break the claim, if such transcripts are rare enough."""
        broken, pair = case.trial, case.trial.pair
        if natural is None or self.breaks(natural):
            sampled, natural = self._sample(case, _FEW_SAMPLES)
            if sampled:
                return sampled
        if natural is not None and broken.steering.coin is None:
            finder = TailFinder(
                lambda steering: self.breaks(self.replay(pair, steering)),
                *(natural, self.reach, self._edges),
            )
            with suppress(NoChanceError):
                tails = finder.find(broken)
                loss = accountant.loss(self.claim, natural.terms(tails))
                return WorstCase(natural, loss, tails, self.replay(pair, finder.past_an_edge()))
        if self.doubts < _MOST_DOUBTS_TESTED and (sampled := self._sample(case, _MANY_SAMPLES)[0]):
            return sampled
        what = (
            broken.parting.words if broken.parting else "the noise calls spend more than the claim"
        )
        sites = [*broken.tapes[0].coins.sites(), *(each.origin for each in broken.tapes[0].draws)]
        self.doubt(
            broken,
            f"for some values of the randomness at {blame.listed(sites)}, {what}; that takes more "
            "than one noisy value, or a coin, so its chance could not be compared with δ",
        )
        return None

    def _sample(self, case: WorstCase, count: int) -> tuple[WorstCase | None, ReplayTrial | None]:
        """The case, if fresh noise breaks the claim more often than δ; and a trial that did not."""
        seeds = self.rng.integers(2**53, size=count).tolist()
        hits, sound, first = 0, None, None
        for seed in seeds:
            trial = self.replay(case.trial.pair, Steering(seed))
            if not self.breaks(trial):
                sound = sound or trial
            elif not trial.unfollowed:
                hits, first = hits + 1, first or trial
        if first is None or lower_bound(hits, count, self._rate()) <= self.claim.delta:
            return None, sound
        shown = case.trial if case.trial.steering.is_natural else first
        return WorstCase(shown, self.loss(shown), sampled=(count, hits)), sound

    def breaks(self, trial: ReplayTrial) -> bool:
        return trial.unfollowed is not None or self.loss(trial) > self.claim.value

    def _rate(self) -> float:
        """For one more statistical test. However many there are, they add up to the claim's."""
        self._tests += 1
        return self.claim.error_rate / (self._tests * (self._tests + 1))
