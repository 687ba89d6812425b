"""Audit one mechanism's feasibility, welfare, equilibrium and billboard on one market."""

from dataclasses import replace

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.baselines import Baselines
from privmatch.audit.market.billboard import check_billboard
from privmatch.audit.market.equilibrium import check_equilibrium
from privmatch.audit.market.feasibility import check_feasibility
from privmatch.audit.market.lottery import lottery_luck
from privmatch.audit.market.trials import run_trials
from privmatch.audit.market.welfare import check_welfare
from privmatch.audit.workers import Workers
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.shortfall import shortfall

STATISTICAL_TESTS = 3


def audit_market(
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    baselines: Baselines,
    *,
    trials: int | None,
    min_ratio: float | None,
    error_rate: float,
    seed: int,
    workers: Workers,
) -> list[Finding]:
    """`error_rate` is shared by the statistical tests."""
    if not calibration.allocates:
        return _not_applicable(mechanism, calibration, baselines.optimum)
    name, each_rate = mechanism.name, error_rate / STATISTICAL_TESTS
    trials = trials or default_trials(market.public)
    guarantee = profile_of(mechanism).guarantee(market, calibration, baselines.optimum)
    done = run_trials(
        mechanism,
        market,
        calibration,
        trials=trials,
        welfare_floor=guarantee.floor if guarantee and not guarantee.unmet else 0.0,
        seed=seed,
        workers=workers,
    )
    # Ours are meant to beat a lottery. A user's allocator may be one, and must not fail by luck.
    may_be_lottery = min_ratio is None and profile_of(mechanism).family is None
    return [
        check_feasibility(name, calibration, done, each_rate),
        check_welfare(
            name,
            done,
            baselines,
            guarantee,
            gamma=calibration.parameters.gamma,
            min_ratio=min_ratio,
            luck=lottery_luck(market, len(done), each_rate) if may_be_lottery else 0.0,
            error_rate=each_rate,
        ),
        check_equilibrium(name, calibration, done, each_rate),
        check_billboard(name, market.public.bidders, done),
    ]


def default_trials(public: PublicFacts) -> int:
    """Twenty, or as few as three on a large market, where one trial varies little from the next."""
    return max(3, min(20, 10**7 // max(public.bidders * len(public.goods), 1)))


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
