"""Audit one mechanism's feasibility, welfare, equilibrium and billboard on one market."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.baselines import Baselines
from privmatch.audit.market.billboard import check_billboard
from privmatch.audit.market.earlier_report import EarlierWelfare
from privmatch.audit.market.equilibrium import check_equilibrium
from privmatch.audit.market.feasibility import check_feasibility
from privmatch.audit.market.lottery import lottery, lottery_luck
from privmatch.audit.market.regression import with_baseline
from privmatch.audit.market.reserve import with_overflow_bound, with_worst_market
from privmatch.audit.market.standard_sizes import shares_on_offer
from privmatch.audit.market.sure_cases import with_sure_cases
from privmatch.audit.market.trials import default_trials, run_trials
from privmatch.audit.market.welfare import WelfareFloor, check_welfare, guaranteed_welfare
from privmatch.audit.seeds import seed_for
from privmatch.audit.selection import Selection
from privmatch.audit.workers import Workers
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.shortfall import shortfall

STATISTICAL_TESTS = 5
"""Overflows on the market and on the worst one, welfare, the baseline, and the equilibrium."""


def audit_market(
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    baselines: Baselines,
    selection: Selection,
    *,
    earlier: Mapping[str, EarlierWelfare] | None = None,
    error_rate: float,
    workers: Workers,
) -> list[Finding]:
    """The selected checks. Their statistical tests share `error_rate`."""
    given, seed = (mechanism, market, calibration), selection.seed
    rate = error_rate / STATISTICAL_TESTS
    if not calibration.allocates:
        found = _not_applicable(mechanism, calibration, baselines.optimum)
    else:
        found = _from_trials(*given, baselines, selection, rate, workers)
        if selection.wants("feasibility", "equilibrium", "billboard"):
            found = with_sure_cases(found, mechanism, calibration, seed)
    feasibility, welfare, *others = found
    if selection.wants("feasibility") and calibration.allocates:
        feasibility = with_overflow_bound(feasibility, mechanism, calibration)
        feasibility = with_worst_market(
            feasibility, *given, error_rate=rate, seed=seed, workers=workers
        )
    if selection.wants("welfare") and profile_of(mechanism).family is not None:
        on_offer = {"shares_on_offer": shares_on_offer(mechanism)}
        welfare = replace(welfare, measured={**welfare.measured, **on_offer})
    if earlier is not None:
        before = earlier.get(mechanism.name)
        welfare = with_baseline(
            welfare, before, *given, error_rate=rate, seed=seed, workers=workers
        )
    return [each for each in (feasibility, welfare, *others) if selection.wants(each.id)]


def _from_trials(
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    baselines: Baselines,
    selection: Selection,
    rate: float,
    workers: Workers,
) -> list[Finding]:
    name, profile = mechanism.name, profile_of(mechanism)
    guarantee = profile.guarantee(market, calibration, baselines.optimum)
    done = run_trials(
        mechanism,
        market,
        calibration,
        trials=selection.trials or default_trials(market.public),
        welfare_floor=guaranteed_welfare(guarantee),
        error_rate=rate,
        seed=selection.seed,
        workers=workers,
    )
    if selection.min_ratio is not None:
        least = selection.min_ratio * baselines.optimum
        floor = WelfareFloor(least, "the --min-ratio of {}", is_default=False)
    elif profile.family is None:  # A user's allocator may be a lottery, and must not fail by luck.
        luck = lottery_luck(market, len(done), rate)
        floor = WelfareFloor(baselines.lottery, "a blind lottery's {}", luck)
    else:
        rng = np.random.default_rng(seed_for(selection.seed, "floor"))
        least = min(lottery(market, rng, profile.copies_to_sell(calibration)), baselines.lottery)
        words = "a blind lottery of the copies that noise leaves to sell"
        floor = WelfareFloor(least, f"{{}} for {words}")
        if profile.draws_secretly:  # It sells greedily, which can lose half on a hard market.
            luck = lottery_luck(market, len(done), rate) / 2
            floor = WelfareFloor(
                least / 2, f"{{}} for half of {words}", luck, may_serve_nobody=True
            )
    gamma = calibration.parameters.gamma
    return [
        check_feasibility(name, calibration, done, profile.overflow_allowed(calibration), rate),
        check_welfare(name, done, baselines, guarantee, floor, gamma=gamma, error_rate=rate),
        check_equilibrium(name, calibration, done, rate),
        check_billboard(name, market.public.bidders, done),
    ]


def _not_applicable(
    mechanism: AnyMechanism, calibration: Calibration, optimum: float
) -> list[Finding]:
    missing = shortfall(mechanism, calibration)
    welfare = {
        "optimum": optimum,
        "ratio": None,
        "reserve": calibration.reserve,
        "supply_needed": missing.supply_needed,
        "epsilon_needed": missing.epsilon_needed,
    }
    summary = "Nothing would be allocated, so no trial was run."
    skipped = Finding("", Verdict.NOT_APPLICABLE, summary, mechanism=mechanism.name)
    return [
        replace(skipped, id="feasibility", measured={"overflows": 0, "trials": 0}),
        replace(
            skipped,
            id="welfare",
            summary=f"Nothing would be allocated: {missing.reason}.",
            measured=welfare,
        ),
        replace(skipped, id="equilibrium", measured=dict.fromkeys(["alpha", "beta", "rho"])),
        replace(skipped, id="billboard", measured={"mismatches": 0, "decoded": 0}),
    ]
