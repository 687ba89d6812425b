"""Which pairs and which noise are replayed.

Every pair gets noise as it falls, and then noise that is steered: all high, all low, or scattered
over the tails. After the most promising pairs, the search takes turns between the remaining
candidates, small changes to the pairs that lost most, and more noise for those. So it is whole
wherever its time runs out.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, cycle

import numpy as np

from privmatch.audit.privacy.exact.following.seeds import SEEDS_TO_BE_FIXED
from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.exact.search.judge import Judge
from privmatch.audit.privacy.exact.search.trial import ReplayTrial
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.mechanism.errors import InputError

_STYLES = ("high", "low", "scattered", "low coin", "high coin")
LEADING = 24
"""The pairs that get every style of steering, and without which there is no pass."""
_VISITS_TO_A_GIVEN_PAIR = 100
_SCATTERED_REACH, _HALVINGS = 30.0, 20
_KEPT, _MOST_DOUBTS, _SPARE_RUNS = 8, 300, 12


@dataclass
class ReplaySearch:
    judge: Judge
    pairs: Sequence[Pair]
    vary: Callable[[Pair, np.random.Generator], Pair] | None
    """Gives neighbours that are like these."""
    runs: int
    deadline: float
    stop_early: bool = False
    opening: Steering | None = None
    """A witness's noise, which is tried first."""

    tried: list[Pair] = field(default_factory=list)
    refused: set[int] = field(default_factory=set)
    """The fingerprints of the pairs on which both runs have always raised."""
    first_refusal: ReplayTrial | None = None
    visits: int = 0
    stopped: str | None = None
    _seen: set[int] = field(default_factory=set)
    _best: list[tuple[float, Pair]] = field(default_factory=list)

    @property
    def is_enough(self) -> bool:
        return self.visits >= max(min(LEADING, len(self.pairs)), SEEDS_TO_BE_FIXED)

    def run(self) -> None:
        judge, replayer, longest = self.judge, self.judge.replayer, 0
        if self.opening is not None:
            natural = judge.replay(self.pairs[0], Steering(self.opening.seed))
            is_natural = self.opening.is_natural
            trial = natural if is_natural else judge.replay(self.pairs[0], self.opening)
            # The audit that made the witness knew from its other pairs which noise hides data.
            judge.followed |= {call.origin for call, _ in trial.calls()}
            judge.weigh(trial, None if is_natural else natural)
        for pair, styles in self._plan():
            if judge.is_hopeless or judge.doubts > _MOST_DOUBTS:
                return
            if judge.has_failed and (self._is_decided() or self.opening):
                self.stopped = "refuted"
                return
            if replayer.spent + longest > self.runs:
                return
            if time.monotonic() > self.deadline:
                self.stopped = "time"
                return
            before = replayer.spent
            self._visit(pair, styles)
            longest = max(longest, min(replayer.spent - before, self.runs // 10) + _SPARE_RUNS)

    def _is_decided(self) -> bool:
        worst = self.judge.worst
        return (
            worst is not None
            and self.judge.has_failed
            and (self.stop_early or worst.loss == math.inf)
        )

    def _plan(self) -> Iterator[tuple[Pair, Sequence[str]]]:
        rng, styles = self.judge.rng, cycle(_STYLES[:3])
        yield from ((pair, _STYLES) for pair in self.pairs[:LEADING])
        if self.vary is None and len(self.pairs) == 1:
            yield from [(self.pairs[0], ("scattered",) * 2 + _STYLES[3:])] * _VISITS_TO_A_GIVEN_PAIR
            return
        for turn in count(LEADING):
            if turn < len(self.pairs):
                yield self.pairs[turn], [next(styles)]
            if not self._best:
                if turn >= len(self.pairs):
                    return
                continue
            best = self._best[min(int(rng.geometric(0.5)), len(self._best)) - 1][1]
            if turn % 8 == 0:
                yield best, _STYLES[2:]
            if self.vary is not None:
                start = self.pairs[int(rng.integers(len(self.pairs)))] if turn % 4 == 0 else best
                yield self.vary(start, rng), [next(styles)] * (turn % 2)

    def _visit(self, pair: Pair, styles: Sequence[str]) -> None:
        judge = self.judge
        natural = judge.replay(pair, Steering(int(judge.rng.integers(2**53))))
        loss = judge.weigh(natural)
        if is_new := (key := pair.fingerprint()) not in self._seen:
            self._seen.add(key)
            self.tried.append(pair)
            self.refused.add(key)
        if natural.is_refused:
            self.first_refusal = self.first_refusal or natural
        else:
            self.refused.discard(key)
        for style in styles if not (natural.parting or natural.unfollowed) else ():
            if not self._is_decided() and (steering := self._steered(natural, style)):
                with suppress(InputError):  # Huge noise can make an output too large to read.
                    steered = judge.replay(pair, steering)
                    loss = max(loss, judge.weigh(steered, natural))
                    if style in _STYLES[:2] and self.visits < LEADING:
                        self._close_in(natural, steered)
        self.visits += 1
        if is_new and not natural.is_refused:
            # Among equals the newest comes first, so that the climb can cross a plateau.
            self._best = sorted([(loss, pair), *self._best], key=lambda x: -round(x[0], 9))[:_KEPT]

    def _close_in(self, natural: ReplayTrial, far: ReplayTrial) -> None:
        """If far noise changes the course of both runs alike, they may part just where it does.

        Code that draws again until its noise is small enough leaks only there.
        """
        judge, steering, course = self.judge, far.steering, _course(far)
        near, beyond = 0.5, float(steering.shares[0])
        if course == _course(natural) or judge.breaks(far):
            return
        for _ in range(_HALVINGS):
            middle = (near + beyond) / 2
            trial = judge.replay(
                far.pair, replace(steering, shares=np.full_like(steering.shares, middle))
            )
            if judge.breaks(trial):
                judge.weigh(trial, natural)
                return
            near, beyond = (near, middle) if _course(trial) == course else (middle, beyond)

    def _steered(self, natural: ReplayTrial, style: str) -> Steering | None:
        tape, rng, reach = natural.tapes[0], self.judge.rng, self.judge.reach
        if style.endswith("coin"):
            if not tape.coins.tosses:
                return None
            from_end = 10 ** -rng.uniform(0, 16) * (rng.random() < 0.5)
            share = from_end if style == "low coin" else 1 - from_end
            coin = int(rng.integers(len(tape.coins.tosses))), share
            return replace(natural.steering, coin=coin)
        if not tape.count:
            return None
        if style != "scattered":
            return natural.steering.to(np.full(tape.count, 1.0 * (style == "high")), reach)
        # With a δ every steering has one reach, so that its shares name the same values.
        reach = reach if self.judge.claim.delta else _SCATTERED_REACH
        return natural.steering.to(rng.random(tape.count), reach)


def _course(trial: ReplayTrial) -> tuple[object, ...]:
    tape = trial.tapes[0]
    return tape.count, len(tape.calls), type(trial.first.error), len(trial.first.output)
