"""Prices and allocation form the approximate equilibrium that was asked for."""

from collections.abc import Sequence

import numpy as np

from privmatch.audit.findings import Chart, Finding, Series, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.frequency import sequential_verdict
from privmatch.audit.market.trials import Trial
from privmatch.mechanism.interface import Calibration

_GOODS_DRAWN = 10


def check_equilibrium(
    mechanism: str, calibration: Calibration, trials: Sequence[Trial], error_rate: float
) -> Finding:
    """The figures are the worst over the trials."""
    if not all(len(trial.price_history[0]) for trial in trials):
        summary = f"{mechanism} did not return prices, so there is no equilibrium to judge."
        nothing = dict.fromkeys(["alpha", "beta", "rho"])
        some = any(len(trial.price_history[0]) for trial in trials)
        if some:
            summary = f"{mechanism} returned prices in only some of the trials."
        verdict = Verdict.INCONCLUSIVE if some else Verdict.NOT_APPLICABLE
        return Finding("equilibrium", verdict, summary, nothing, mechanism)
    bidders = calibration.public.bidders
    alpha = max(trial.attained.alpha for trial in trials)
    beta = max(trial.attained.beta for trial in trials)
    rho = max(trial.attained.unsatisfied for trial in trials) / bidders
    measured: dict[str, float | None] = {"alpha": alpha, "beta": beta, "rho": rho}
    reached = f"(α, β, ρ) = ({alpha:.3g}, {beta:,}, {rho:.3g})"
    charts = [_price_chart(calibration, trials[0])] if len(trials[0].price_history[0]) > 1 else []
    promises = [trial.promise for trial in trials if trial.promise is not None]
    if not promises:
        summary = f"{mechanism} promises no equilibrium; it reached {reached}."
        return Finding(
            "equilibrium", Verdict.NOT_APPLICABLE, summary, measured, mechanism, charts=charts
        )

    promise, asked = max(promises, key=lambda each: each.unsatisfied), calibration.parameters.rho
    broken = sum(trial.broke_promise for trial in trials)
    missed = sum(trial.attained.unsatisfied > asked * bidders + TOLERANCE for trial in trials)
    measured |= {
        "alpha_promised": promise.alpha,
        "beta_promised": promise.beta,
        "rho_promised": asked,
        "rounds_needed": promise.rounds_needed,
        "broken": broken,
        "trials": len(trials),
    }
    verdict = sequential_verdict(broken, len(trials), calibration.parameters.gamma, error_rate)
    wanted = f"Reached {reached} against the ({promise.alpha:.3g}, {promise.beta:,}, {asked:.3g})"
    summary = f"{wanted} asked for, which {broken} of {len(trials)} trials broke."
    if breach := next((each.breach for each in promises if each.breach), None):
        verdict, summary = Verdict.FAIL, f"{breach}. {summary}"
    elif any(promise.refuted_by(trial.attained) for trial in trials):
        verdict = Verdict.FAIL
    elif verdict == Verdict.PASS and not any(trial.loads.any() for trial in trials):
        verdict, summary = Verdict.NOT_APPLICABLE, "Nothing was allocated in any trial."
    elif verdict == Verdict.PASS and missed and promise.why_no_rho:
        verdict = Verdict.NOT_APPLICABLE
        summary = (
            f"{wanted} asked for; {missed} of {len(trials)} trials missed that ρ, which is not "
            f"promised here: {promise.why_no_rho}."
        )
    elif verdict == Verdict.PASS and asked >= 1:
        verdict = Verdict.INCONCLUSIVE
        summary += " That ρ covers every bidder."
    return Finding("equilibrium", verdict, summary, measured, mechanism, charts=charts)


def _price_chart(calibration: Calibration, trial: Trial) -> Chart:
    times, prices = trial.price_history
    dearest = np.sort(np.argsort(-prices[-1], kind="stable")[:_GOODS_DRAWN])
    goods = calibration.public.goods
    which = f", for the {len(dearest)} dearest of {len(goods):,} goods" * (
        len(goods) > len(dearest)
    )
    return Chart(
        "Prices over time",
        "round",
        "price",
        [Series(goods[j], prices[:, j].tolist(), times.tolist(), "steps") for j in dearest],
        caption=f"From the billboard of the first trial{which}.",
    )
