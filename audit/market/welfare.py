"""Welfare reaches the guarantee that applies, and a floor that the user sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from privmatch.audit.findings import Chart, Finding, Series, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.baselines import Baselines
from privmatch.audit.market.earlier_report import MOST_RATIOS
from privmatch.audit.market.frequency import sequential_verdict
from privmatch.audit.market.promises import Guarantee
from privmatch.audit.market.trials import Trial


@dataclass(frozen=True)
class WelfareFloor:
    """The least median welfare that passes."""

    welfare: float
    words: str
    """With a gap for its share of the optimum."""
    luck: float = 0.0
    """How far short of it chance alone could leave a sound mechanism."""
    is_default: bool = True
    may_serve_nobody: bool = False
    """Whether chance alone can do that, as a secret draw can in a small market."""


def check_welfare(
    mechanism: str,
    trials: Sequence[Trial],
    baselines: Baselines,
    guarantee: Guarantee | None,
    floor: WelfareFloor,
    *,
    gamma: float,
    error_rate: float,
) -> Finding:
    optimum = baselines.optimum
    if optimum <= 0:
        summary = "The optimum is 0, so there is no welfare to keep or lose."
        nothing = {"optimum": optimum, "ratio": None}
        return Finding("welfare", Verdict.NOT_APPLICABLE, summary, nothing, mechanism)

    ratios = [trial.welfare / optimum for trial in trials]
    ratio, least = median(ratios), floor.welfare / optimum
    guaranteed = guaranteed_welfare(guarantee) / optimum
    short = sum(each < guaranteed - TOLERANCE for each in ratios)
    measured: dict[str, Any] = {
        "optimum": optimum,
        "ratio": ratio,
        "worst_ratio": min(ratios),
        "ratios": ratios[:MOST_RATIOS],
        "trials": len(trials),
        "min_ratio": least,
        "guarantee_tested": guaranteed > 0,
        "guaranteed_ratio": guaranteed,
        "trials_below_guarantee": short,
        "lottery_ratio": baselines.lottery / optimum,
        "serial_dictatorship_ratio": baselines.serial_dictatorship / optimum,
        "duality_gap": baselines.gap,
        "unmet_premises": [str(premise) for premise in guarantee.unmet] if guarantee else [],
    }

    verdict = sequential_verdict(short, len(trials), gamma, error_rate)
    unlucky = ratio < least - TOLERANCE
    below = ratio < least - floor.luck / optimum - TOLERANCE
    explained = all(_unsatisfied_explain(trial, floor.welfare - TOLERANCE) for trial in trials)
    cut_short = below and floor.is_default and explained
    inflated = ratio > 1 + TOLERANCE + baselines.gap / optimum and verdict == Verdict.PASS
    beats_lottery = floor.is_default and ratio > baselines.lottery / optimum
    untested = least <= (floor.luck / optimum if unlucky else 0) and not (
        guaranteed or beats_lottery
    )
    idle = not any(trial.loads.any() for trial in trials)
    if (below and not cut_short) or (idle and not floor.may_serve_nobody):
        verdict = Verdict.FAIL
    elif verdict == Verdict.PASS and (cut_short or inflated or untested or idle):
        verdict = Verdict.INCONCLUSIVE
    against = "below" if below else "below, perhaps by chance," if unlucky else "against"
    summary = (
        f"Median welfare is {ratio:.3f} of the optimum {optimum:,.7g}, "
        f"{against} {floor.words.format(f'{least:.3f}')}. "
        + "The auction ended, as its parameters allow, while bidders still wanted goods. "
        * cut_short
        + _guarantee_in_words(guarantee, guaranteed, short, len(trials))
        + " Welfare is above the optimum only because goods overflow." * inflated
    )
    return Finding("welfare", verdict, summary, measured, mechanism)


def guaranteed_welfare(guarantee: Guarantee | None) -> float:
    return max(guarantee.floor, 0.0) if guarantee and not guarantee.unmet else 0.0


def welfare_chart(findings: Sequence[Finding], baselines: Baselines) -> Chart:
    """Every mechanism's `welfare` finding beside the baselines."""
    shares = {"blind lottery": baselines.lottery / baselines.optimum}
    shares |= {str(finding.mechanism): finding.measured["ratio"] or 0.0 for finding in findings}
    shares["serial dictatorship"] = baselines.serial_dictatorship / baselines.optimum
    return Chart(
        "Welfare against the optimum",
        "",
        "share of the optimum",
        [
            Series("measured", list(shares.values()), style="bars"),
            Series("optimum", [1.0] * len(shares), style="dashed"),
        ],
        categories=list(shares),
        caption="Medians over the trials. The lottery ignores values; serial dictatorship is not "
        "private.",
    )


def _unsatisfied_explain(trial: Trial, floor: float) -> bool:
    """Whether those whom an auction may leave unsatisfied could make up the loss, at 1 each."""
    if trial.promise is None or trial.promise.rounds_needed is None:
        return False
    return trial.welfare + min(trial.attained.unsatisfied, trial.promise.unsatisfied) >= floor


def _guarantee_in_words(guarantee: Guarantee | None, share: float, short: int, trials: int) -> str:
    untested = "No welfare guarantee was tested:"
    if guarantee is None:
        return f"{untested} none is proved for this mechanism."
    if guarantee.unmet:
        return f"{untested} {guarantee.theorem}'s premise is unmet ({guarantee.unmet[0]})."
    if not share:
        return f"{untested} {guarantee.theorem} applies, but allows all of the welfare to be lost."
    return f"{guarantee.theorem} guarantees {share:.3f}, which {short} of {trials} trials missed."
