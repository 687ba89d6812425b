"""The stages of one audit.

An audit searches and then confirms. One that may be cut short, by a refutation or by the clock,
opens with a running test, and looks at the confirming runs as they come. Those tests each have a
share of the error rate, so the largest of their bounds holds at the stated confidence.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.sampled.betting.opening import Opening
from privmatch.audit.privacy.sampled.choosing import Chosen, choose, counting_exceptions
from privmatch.audit.privacy.sampled.confirm import INTERRUPTED_SHARE, Confirming
from privmatch.audit.privacy.sampled.pace import Pace
from privmatch.audit.privacy.sampled.runner import OneSidedError, Runner
from privmatch.audit.privacy.sampled.subject import OutOfTimeError
from privmatch.audit.workers import Workers

OPENING_SHARE = 0.9
"""Of the error rate. The confirming runs are many more, and lose little by having the rest."""
_OPENING_RUNS = (20_000, 1 / 8, 2**18)
"""At least, as a share of all, and at most; but never more than half."""
_FEWEST_TO_SEARCH = 2_000
"""With fewer runs in all, the opening gets every one."""
_LAST_SECONDS, _LAST_RUNS = 2.0, 2_000
"""After Ctrl-C in the search, the leading pair gets a test this short."""


@dataclass
class Stages:
    runner: Runner
    claim: Claim
    neighbours: Neighbours
    pace: Pace
    stop_early: bool
    opening: Opening | None = None
    chosen: Chosen | None = None
    confirming: Confirming | None = None
    cut_by: Literal["time", "interrupt"] | None = None

    @property
    def may_be_cut(self) -> bool:
        return self.stop_early or self.pace.seconds is not None

    def run(self) -> None:
        runner, runs = self.runner, self.pace.runs
        try:
            runner.learn_shape(self.neighbours.pairs[: 1 + runs // 1000])
            runner.searching = True
            if self.may_be_cut:
                self.chosen = self._open_and_choose()
            else:
                self.chosen = choose(runner, self.claim, self.neighbours, runs)
            runner.searching = False
            if self.chosen is None:
                return
            experiment = self.chosen.experiment
            if self.may_be_cut:
                experiment = experiment.with_looks(1 - OPENING_SHARE, self.stop_early)
            self.confirming = Confirming(runner, self.pace.fitted(experiment), self.claim)
            self.confirming.run()
        except OutOfTimeError:
            self.cut_by = "time"

    def interrupt(self) -> None:
        """Note a Ctrl-C. If nothing has been tested yet, test the leading pair for a moment."""
        self.cut_by, runner = "interrupt", self.runner
        has_shape = runner.subject.shape is not None or runner.layouts is not None
        if self.may_be_cut or not has_shape or (self.confirming and self.confirming.runs):
            return
        lead = runner.confirmed or runner.lead or self.neighbours.pairs[0]
        self.opening = Opening(runner, self.claim, [lead], INTERRUPTED_SHARE)
        runner.workers, last = Workers(), min(runner.spent + _LAST_RUNS, self.pace.runs)
        self.pace.allow(_LAST_SECONDS)
        with suppress(OutOfTimeError, OneSidedError, KeyboardInterrupt):
            self.opening.run(lambda: last - runner.spent)

    def _open_and_choose(self) -> Chosen | None:
        runner, neighbours, pace = self.runner, self.neighbours, self.pace
        pairs = [*neighbours.pairs, *neighbours.further(neighbours.pairs, runner.rng(4))]
        self.opening = Opening(runner, self.claim, pairs, OPENING_SHARE)
        try:
            self.opening.run(lambda: _opening_runs(pace.affordable()) - runner.spent)
        except OneSidedError as raised:
            left = pace.runs - runner.spent
            return Chosen(counting_exceptions(raised, left), {}) if left > 0 else None
        if test := self.opening.refuting:
            if self.stop_early:
                return None
            neighbours = replace(neighbours, pairs=[*dict.fromkeys([test.pair, *neighbours.pairs])])
        runs = pace.affordable()
        if runs - runner.spent < _FEWEST_TO_SEARCH / 4:
            return None
        pace.restart_timing()
        return choose(runner, self.claim, neighbours, runs)


def _opening_runs(runs: int) -> int:
    least, share, most = _OPENING_RUNS
    return runs if runs < _FEWEST_TO_SEARCH else int(min(runs / 2, max(least, share * runs), most))
