"""The finding that an audit's stages support, wherever they ended."""

import math
from collections.abc import Iterator
from dataclasses import replace

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.sampled.detectable import Detectable, too_few_runs, with_power
from privmatch.audit.privacy.sampled.events import Raises
from privmatch.audit.privacy.sampled.stages import OPENING_SHARE, Stages
from privmatch.audit.privacy.sampled.verdict import claimed, finding_of, finding_of_bets

_CONFIRMED, _CONFIRMED_AFTER_OPENING = 0.5, 0.25
"""About the least share of all runs that confirm."""


def conclude(stages: Stages) -> Finding:
    found, runner = _strongest(stages), stages.runner
    relation, domain = stages.neighbours.tested(list(runner.tried))
    stopped: str | None = stages.cut_by
    ended_by_it = stages.stop_early or stages.confirming is None
    if found.verdict == Verdict.FAIL and ended_by_it and runner.spent < stages.pace.runs:
        stopped = stopped or "refuted"
    sentences = [found.summary, *_how_it_ended(stages, found, stopped)]
    if found.measured.get("event") == Raises.WORDS and stages.neighbours.search == "add-remove":
        sentences.append("If the least number of records is public, give it as --shape.")
    if stages.neighbours.search:
        sentences.append(f"Tested where {relation}, on {domain}.")
    else:
        sentences.append(f"Tested on {relation} only: {domain}.")
    measured = {"relation": relation, "domain": domain, "stopped": stopped}
    return replace(found, summary=" ".join(sentences), measured={**found.measured, **measured})


def _strongest(stages: Stages) -> Finding:
    runner, claim = stages.runner, stages.claim
    chosen, confirming = stages.chosen, stages.confirming
    effort = {"pairs_tried": len(runner.tried), "pairs_refused": 0}
    effort |= chosen.effort if chosen else {}
    test = stages.opening.refuting if stages.opening else None
    refuted = [finding_of_bets(test, effort)] if test else []
    if not (chosen and confirming and confirming.runs):
        summary = "No leak was shown, and the audit did not reach its confirming runs."
        measured = {f"{claim.KEY}_lower": 0.0, "runs": runner.spent, "seed": runner.seed}
        found = Finding(
            "privacy", Verdict.INCONCLUSIVE, summary, claimed(claim) | measured | effort
        )
        return refuted[0] if refuted else _lacking_runs(stages, found)

    findings = [finding_of(confirming, effort, chosen.predicted), *refuted]
    found = max(findings, key=lambda each: each.measured[f"{claim.KEY}_lower"])
    largest = found.measured[f"{claim.KEY}_largest"]
    if found.verdict == Verdict.INCONCLUSIVE and largest <= claim.value:
        return _lacking_runs(stages, found)
    if found.verdict == Verdict.PASS and stages.cut_by == "interrupt":
        return replace(found, verdict=Verdict.INCONCLUSIVE)
    return with_power(found, Detectable.of(confirming, chosen.budget))


def _lacking_runs(stages: Stages, finding: Finding) -> Finding:
    if stages.cut_by == "interrupt":
        return finding
    share, confirmed = 1.0, _CONFIRMED
    if stages.may_be_cut:
        share, confirmed = (1 - OPENING_SHARE) / 2, _CONFIRMED_AFTER_OPENING
    claim, runs = stages.claim, max(stages.runner.spent, 100)
    planned = Detectable(claim, claim.error_rate * share, int(confirmed * runs), runs)
    return too_few_runs(finding, planned)


def _how_it_ended(stages: Stages, found: Finding, stopped: str | None) -> Iterator[str]:
    spent, seconds = stages.runner.spent, stages.pace.seconds or 0
    lacked_time = seconds and spent < stages.pace.runs
    if stopped:
        reason = {
            "refuted": "as soon as the claim was refuted",
            "time": f"at its limit of {seconds:g} s",
            "interrupt": "at Ctrl-C",
        }[stopped]
        caveat = ", so the true loss may be far larger" * (found.verdict == Verdict.FAIL)
        yield f"The audit stopped {reason}, after {spent:,} runs{caveat}."
    elif lacked_time:
        yield f"--seconds {seconds:g} allowed {spent:,} runs."
    if lacked_time and spent and (needed := found.measured.get("runs_needed")):
        yield f"The runs needed would take about --seconds {math.ceil(seconds * needed / spent)}."
