"""The first stage of an audit that may be cut short: bet on the pairs that look worst.

The full search learns for thousands of runs before it tests anything. This stage works in steps
that triple in size. Each compares more pairs, and then bets on the one whose outputs differ most.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.betting.running import RunningTest
from privmatch.audit.privacy.sampled.runner import ChangedShapeError, Runner
from privmatch.audit.privacy.sampled.screening import RUNS_A_PAIR, gaps
from privmatch.audit.seeds import seed_for

_FIRST_STEP, _GROWTH = 96, 3
_SHARES = (0.1,) * 10
"""Of the stage's error rate, for each pair that is bet on."""
_SHARES_FOR_ONE_PAIR = (0.97, 0.03)
"""The second is for starting again, if the output turns out to change shape."""
_GLANCE, _LOOK = 2, 8
"""Runs on each side from which the entries of an output are listed, to screen and to bet."""


@dataclass
class Opening:
    runner: Runner
    claim: Claim
    pairs: Sequence[Pair]
    share: float
    """Its part of the error rate."""
    tests: dict[Pair, RunningTest] = field(default_factory=dict)
    _started: int = 0
    _last: Pair | None = None

    @property
    def refuting(self) -> RunningTest | None:
        return next((test for test in self.tests.values() if test.refuted), None)

    def run(self, runs_left: Callable[[], int]) -> None:
        """Go on until the claim is refuted, or no runs are left for this stage."""
        for step in count():
            before = self.runner.spent
            try:
                self._step(_FIRST_STEP * _GROWTH**step, runs_left)
            except ChangedShapeError:
                self.tests.clear()
            if self.refuting or runs_left() <= 0 or self.runner.spent == before:
                return

    def _step(self, runs: int, runs_left: Callable[[], int]) -> None:
        comparing = min(runs // 2, runs_left() // 5)
        pairs = [pair for pair in self.pairs if pair not in self.runner.errors]
        pair = self._widest(pairs[: max(2 * comparing // RUNS_A_PAIR - 2, 1)], comparing)
        if pair is not None and self._last in self.tests and self._last in pairs:
            pair = self._unless_close(pair, self._last, comparing // 2)
        if pair is None or (test := self._test_of(pair, runs_left())) is None:
            return
        self._last, goal = pair, test.runs + runs
        while test.is_open and (left := runs_left()) > 0:
            if test.runs >= goal + runs * _GROWTH * test.is_winning:
                break
            test.round(at_most=left)
        self.runner.require_no_one_sided_error([pair])

    def _widest(self, pairs: list[Pair], runs: int) -> Pair | None:
        """Keep the quarter with the widest gaps, again and again, in at most three times `runs`."""
        if len(pairs) > 1:
            self.runner.list_entries([p for p in pairs if p not in self.runner.tried], _GLANCE)
        while len(pairs) > 1:
            found = gaps(self.runner, pairs, max(runs // len(pairs), RUNS_A_PAIR))
            self.runner.require_no_one_sided_error(pairs)
            ranked = [pairs[at] for at in np.argsort(-found, kind="stable")]
            pairs = [pair for pair in ranked if pair not in self.runner.errors]
            pairs, runs = pairs[: -(-len(pairs) // 4)], runs // 2
        return pairs[0] if pairs else None

    def _unless_close(self, new: Pair, last: Pair, runs: int) -> Pair:
        """A change of pair starts the wealth afresh, so the new one must look clearly worse."""
        if new is last:
            return last
        runs = max(runs // 2, RUNS_A_PAIR)
        new_gap, last_gap = gaps(self.runner, [new, last], runs)
        self.runner.require_no_one_sided_error([new, last])
        return new if new_gap > last_gap + min(2 / runs**0.5, last_gap / 4) else last

    def _test_of(self, pair: Pair, runs_left: int) -> RunningTest | None:
        shares = _SHARES if len(self.pairs) > 1 else _SHARES_FOR_ONE_PAIR
        if pair not in self.tests and self._started < len(shares):
            self.runner.list_entries([pair], min(_LOOK, runs_left // 4))
            share, seed = shares[self._started], seed_for(self.runner.seed, "bets", self._started)
            self.tests[pair] = RunningTest(self.runner, pair, self.claim, self.share * share, seed)
            self._started += 1
        return self.tests.get(pair)
