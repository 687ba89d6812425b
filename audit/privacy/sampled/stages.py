"""The stages of one audit, and the finding that they support at any moment.

An audit searches and then confirms. One that may be cut short, by a refutation or by the clock,
opens with a running test, and looks at the confirming runs as they come. Those tests each have a
share of the error rate, so the largest of their bounds holds at the stated confidence.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.sampled.betting.opening import Opening
from privmatch.audit.privacy.sampled.choosing import Chosen, choose, counting_exceptions
from privmatch.audit.privacy.sampled.confirm import INTERRUPTED_SHARE, Confirming, rehearse
from privmatch.audit.privacy.sampled.detectable import Detectable, too_few_runs, with_power
from privmatch.audit.privacy.sampled.events import Raises
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.neighbours import Neighbours
from privmatch.audit.privacy.sampled.runner import OneSidedError, Runner
from privmatch.audit.privacy.sampled.subject import OutOfTimeError
from privmatch.audit.privacy.sampled.verdict import claimed, finding_of, finding_of_bets
from privmatch.audit.workers import Workers

_OPENING_SHARE = 0.9
"""Of the error rate. The confirming runs are many more, and lose little by having the rest."""
_OPENING_RUNS = (20_000, 1 / 8, 2**18)
"""At least, as a share of all, and at most; but never more than half."""
_FEWEST_TO_SEARCH = 2_000
"""With fewer runs in all, the opening gets every one."""
_TIME_PLANNED, _FEWEST_TO_TIME = 0.9, 200
_TIMED_SHARE = 0.05
_CONFIRMED, _CONFIRMED_AFTER_OPENING = 0.55, 0.28
"""About the least share of all runs that confirm."""
_LAST_SECONDS, _LAST_RUNS = 2.0, 2_000
"""After Ctrl-C in the search, the leading pair gets a test this short."""


@dataclass
class Stages:
    runner: Runner
    claim: Claim
    neighbours: Neighbours
    runs: int
    stop_early: bool
    seconds: float | None
    started: float
    """The time from which `seconds` count."""
    _opening: Opening | None = None
    _chosen: Chosen | None = None
    _confirming: Confirming | None = None
    _cut: str | None = None
    """Why the audit ended before its last run."""
    _since: tuple[float, int] = field(default_factory=lambda: (time.time(), 0))
    """The time and the runs from which the speed is measured."""

    @property
    def _may_be_cut(self) -> bool:
        return self.stop_early or self.seconds is not None

    def run(self) -> None:
        runner = self.runner
        self._allow((self.seconds or math.inf) + self.started - time.time())
        try:
            runner.learn_shape(self.neighbours.pairs[: 1 + self.runs // 1000])
            runner.searching = True
            self._chosen = self._open_and_choose() if self._may_be_cut else self._choose(self.runs)
            if self._chosen is None:
                return
            experiment = self._chosen.experiment
            if self._may_be_cut:
                experiment = experiment.with_looks(1 - _OPENING_SHARE, self.stop_early)
            if self.seconds is not None:
                experiment = replace(experiment, runs=self._runs_in_time(experiment))
            self._confirming = Confirming(runner, experiment, self.claim)
            self._confirming.run()
        except OutOfTimeError:
            self._cut = "time"

    def interrupt(self) -> None:
        """Note a Ctrl-C. If nothing has been tested yet, test the leading pair for a moment."""
        self._cut, runner = "interrupt", self.runner
        has_shape = runner.subject.shape is not None or runner.layouts is not None
        if self._may_be_cut or not has_shape or (self._confirming and self._confirming.runs):
            return
        lead = runner.confirmed or runner.lead or self.neighbours.pairs[0]
        self._opening = Opening(runner, self.claim, [lead], INTERRUPTED_SHARE)
        runner.workers, last = Workers(), min(runner.spent + _LAST_RUNS, self.runs)
        self._allow(_LAST_SECONDS)
        with suppress(OutOfTimeError, OneSidedError):
            self._opening.run(lambda: last - runner.spent)

    def finding(self) -> Finding:
        found = self._strongest()
        relation, domain = self.neighbours.tested(list(self.runner.tried))
        summary, stopped = found.summary, self._cut
        asked = self.stop_early or self._confirming is None
        if found.verdict == Verdict.FAIL and asked and self.runner.spent < self.runs:
            stopped = stopped or "refuted"
        if stopped:
            reason = {
                "refuted": "as soon as the claim was refuted",
                "time": f"at its limit of {self.seconds or 0:g} s",
                "interrupt": "at Ctrl-C",
            }[stopped]
            summary += f" The audit stopped {reason}, after {self.runner.spent:,} runs"
            fails = found.verdict == Verdict.FAIL
            summary += ", so the true loss may be far larger." if fails else "."
        elif self.seconds is not None and self.runner.spent < self.runs:
            summary += f" --seconds {self.seconds:g} allowed {self.runner.spent:,} runs."
        if (
            self.seconds
            and (needed := found.measured.get("runs_needed"))
            and 0 < self.runner.spent < self.runs
        ):
            seconds = self.seconds * needed / self.runner.spent
            summary += f" Those that it needs would take about --seconds {math.ceil(seconds)}."
        if found.measured.get("event") == Raises.WORDS and self.neighbours.search == "add-remove":
            summary += " If the least number of records is public, give it as --shape."
        tested = f"Tested on {relation} only: {domain}."
        if self.neighbours.search:
            tested = f"Tested where {relation}, on {domain}."
        measured = {"relation": relation, "domain": domain, "stopped": stopped}
        return replace(
            found, summary=f"{summary} {tested}", measured={**found.measured, **measured}
        )

    def _open_and_choose(self) -> Chosen | None:
        runner, neighbours = self.runner, self.neighbours
        pairs = [*neighbours.pairs, *neighbours.further(neighbours.pairs, runner.rng(4))]
        self._opening = Opening(runner, self.claim, pairs, _OPENING_SHARE)
        try:
            self._opening.run(lambda: _opening_runs(self._affordable()) - runner.spent)
        except OneSidedError as raised:
            left = self.runs - runner.spent
            return Chosen(counting_exceptions(raised, left), {}) if left > 0 else None
        if test := self._opening.refuting:
            if self.stop_early:
                return None
            self.neighbours = replace(
                neighbours, pairs=[*dict.fromkeys([test.pair, *neighbours.pairs])]
            )
        runs = self._affordable()
        self._since = (time.time(), runner.spent)
        return self._choose(runs) if runs - runner.spent >= _FEWEST_TO_SEARCH / 4 else None

    def _choose(self, runs: int) -> Chosen:
        return choose(self.runner, self.claim, self.neighbours, runs)

    def _allow(self, seconds: float) -> None:
        self.runner.subject = replace(self.runner.subject, deadline=time.time() + seconds)

    def _affordable(self) -> int:
        """The runs in all that the time allows, at the speed so far."""
        now, spent, (began, spent_then) = time.time(), self.runner.spent, self._since
        if self.seconds is None or now <= began or spent - spent_then < _FEWEST_TO_TIME:
            return self.runs
        left = _TIME_PLANNED * (self.runner.subject.deadline - now)
        return min(self.runs, spent + int(max(left, 0) * (spent - spent_then) / (now - began)))

    def _runs_in_time(self, experiment: Experiment) -> int:
        """Confirming is far quicker than searching, so time some such runs, and throw them away."""
        runner, runs = self.runner, _FEWEST_TO_TIME
        if isinstance(experiment.events[0].event, Raises):
            return max(min(experiment.runs, self._affordable() - runner.spent), 1)
        runner.searching = False
        while runs < _TIMED_SHARE * (self._affordable() - runner.spent):
            self._since = (time.time(), runner.spent)
            rehearse(runner, experiment, runs, "Timing")
            runs *= 4
        return max(self._affordable() - runner.spent, 1)

    def _strongest(self) -> Finding:
        runner, claim, confirming = self.runner, self.claim, self._confirming
        effort = {"pairs_tried": len(runner.tried), "pairs_refused": 0}
        effort |= self._chosen.effort if self._chosen else {}
        findings = []
        if confirming and confirming.runs and self._chosen:
            findings.append(finding_of(confirming, effort, self._chosen.predicted))
        if self._opening and (test := self._opening.refuting):
            findings.append(finding_of_bets(test, effort))
        if not findings:
            summary = "No leak was shown, and the audit did not reach its confirming runs."
            measured = claimed(claim) | {f"{claim.KEY}_lower": 0.0, "runs": runner.spent, **effort}
            unconfirmed = Finding(
                "privacy", Verdict.INCONCLUSIVE, summary, measured | {"seed": runner.seed}
            )
            return self._lacking_runs(unconfirmed)
        found = max(findings, key=lambda each: each.measured[f"{claim.KEY}_lower"])
        if found.verdict == Verdict.FAIL or confirming is None or self._chosen is None:
            return found
        outcome = confirming.outcome()
        if found.verdict == Verdict.INCONCLUSIVE:
            return self._lacking_runs(found) if outcome.largest <= claim.value else found
        if self._cut == "interrupt":
            return replace(found, verdict=Verdict.INCONCLUSIVE)
        return with_power(found, Detectable.of(confirming, self._chosen.budget))

    def _lacking_runs(self, finding: Finding) -> Finding:
        if self._cut == "interrupt":
            return finding
        share, confirmed = 1.0, _CONFIRMED
        if self._may_be_cut:
            share, confirmed = (1 - _OPENING_SHARE) / 2, _CONFIRMED_AFTER_OPENING
        runs = max(self.runner.spent, 100)
        rate = self.claim.error_rate * share
        return too_few_runs(finding, Detectable(self.claim, rate, int(confirmed * runs), runs))


def _opening_runs(runs: int) -> int:
    least, share, most = _OPENING_RUNS
    return runs if runs < _FEWEST_TO_SEARCH else int(min(runs / 2, max(least, share * runs), most))
