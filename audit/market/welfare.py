"""Welfare reaches the guarantee that applies, and a floor that the user sets."""

from collections.abc import Sequence
from statistics import median
from typing import Any

from privmatch.audit.findings import Chart, Finding, Series, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.baselines import Baselines
from privmatch.audit.market.frequency import frequency_verdict
from privmatch.audit.market.promises import Guarantee
from privmatch.audit.market.trials import Trial


def check_welfare(
    mechanism: str,
    trials: Sequence[Trial],
    baselines: Baselines,
    guarantee: Guarantee | None,
    *,
    gamma: float,
    min_ratio: float | None,
    luck: float = 0.0,
    error_rate: float,
) -> Finding:
    """`min_ratio` bounds the median share of the optimum. By default it is a blind lottery's.

    Welfare may fall short of that by `luck`.
    """
    optimum = baselines.optimum
    if optimum <= 0:
        summary = "The optimum is 0, so there is no welfare to keep or lose."
        nothing = {"optimum": optimum, "ratio": None}
        return Finding("welfare", Verdict.NOT_APPLICABLE, summary, nothing, mechanism)

    ratio = median(trial.welfare for trial in trials) / optimum
    least = baselines.lottery / optimum if min_ratio is None else min_ratio
    floors, basis = _floors(trials, guarantee, optimum)
    short = sum(
        trial.welfare < floor - TOLERANCE * optimum
        for trial, floor in zip(trials, floors, strict=True)
    )
    guaranteed = max(median(floors), 0) / optimum
    measured: dict[str, Any] = {
        "optimum": optimum,
        "ratio": ratio,
        "worst_ratio": min(trial.welfare for trial in trials) / optimum,
        "trials": len(trials),
        "min_ratio": least,
        "guaranteed_ratio": guaranteed,
        "trials_below_guarantee": short,
        "lottery_ratio": baselines.lottery / optimum,
        "serial_dictatorship_ratio": baselines.serial_dictatorship / optimum,
        "duality_gap": baselines.gap,
        "unmet_premises": [str(premise) for premise in guarantee.unmet] if guarantee else [],
    }

    verdict = frequency_verdict(short, len(trials), gamma, error_rate)
    unlucky = ratio < least - TOLERANCE
    below = ratio < least - luck / optimum - TOLERANCE
    inflated = ratio > 1 + TOLERANCE + baselines.gap / optimum and verdict == Verdict.PASS
    if below or not any(trial.loads.any() for trial in trials):
        verdict = Verdict.FAIL
    elif inflated or (least <= (luck / optimum if unlucky else 0) and guaranteed <= 0):
        verdict = Verdict.INCONCLUSIVE
    whose = "a blind lottery's" if min_ratio is None else "the --min-ratio of"
    against = "below" if below else "against"
    if unlucky and not below:
        against = "below, perhaps by chance,"
    summary = (
        f"Median welfare is {ratio:.3f} of the optimum {optimum:,.7g}, "
        f"{against} {whose} {least:.3f}; "
        + basis.format(f"{guaranteed:.3f}" if guaranteed > 0 else "nothing here")
        + (f", which {short} of {len(trials)} trials missed." if short else ".")
        + " It is above the optimum only because goods overflow." * inflated
    )
    return Finding("welfare", verdict, summary, measured, mechanism)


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


def _floors(
    trials: Sequence[Trial], guarantee: Guarantee | None, optimum: float
) -> tuple[list[float], str]:
    """The welfare guaranteed in each trial, and its basis in words, with a gap for the figure."""
    if guarantee is None:
        return [0.0] * len(trials), "no welfare guarantee is proved for this mechanism"
    floors = [optimum - (trial.promised_loss or 0.0) for trial in trials]
    if guarantee.unmet:
        return floors, (
            f"{guarantee.theorem}'s premise is unmet ({guarantee.unmet[0]}), and the promised α "
            "and β with the unsatisfied share guarantee {}"
        )
    floors = [max(floor, guarantee.floor) for floor in floors]
    return floors, f"{guarantee.theorem} applies, and with the promised α and β guarantees {{}}"
