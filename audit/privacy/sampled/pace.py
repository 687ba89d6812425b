"""Fit an audit into its time: a deadline on every call, and a budget from the speed so far."""

import math
import time
from dataclasses import replace

from privmatch.audit.privacy.sampled.confirm import rehearse
from privmatch.audit.privacy.sampled.events import Raises
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.runner import Runner

_PLANNED = 0.9
"""The share of the remaining time that a plan fills."""
_FEWEST_TO_TIME = 200
_TIMED_SHARE = 0.05
"""The most of the remaining runs that one timing takes."""


class Pace:
    def __init__(self, runner: Runner, runs: int, seconds: float | None) -> None:
        self.runner, self.runs, self.seconds = runner, runs, seconds
        self.allow(seconds or math.inf)
        self.restart_timing()

    def allow(self, seconds: float) -> None:
        self.runner.subject = replace(self.runner.subject, deadline=time.time() + seconds)

    def restart_timing(self) -> None:
        self._began, self._spent_then = time.time(), self.runner.spent

    def affordable(self) -> int:
        """The runs in all that the time allows."""
        now, spent = time.time(), self.runner.spent
        timed = spent - self._spent_then
        if self.seconds is None or now <= self._began or timed < _FEWEST_TO_TIME:
            return self.runs
        left = _PLANNED * max(self.runner.subject.deadline - now, 0)
        return min(self.runs, spent + int(left * timed / (now - self._began)))

    def fitted(self, experiment: Experiment) -> Experiment:
        """Confirming is far quicker than searching, so time some such runs, and throw them away."""
        if self.seconds is None:
            return experiment
        runner, runs = self.runner, _FEWEST_TO_TIME
        most = experiment.runs if isinstance(experiment.events[0].event, Raises) else self.runs
        while runs < _TIMED_SHARE * min(most, self.affordable() - runner.spent):
            self.restart_timing()
            rehearse(runner, experiment, runs, "Timing")
            runs *= 4
        return replace(experiment, runs=max(min(most, self.affordable() - runner.spent), 1))
