"""The lead figure: the share of the optimum that `raffle` and `posted` keep as supplies grow."""

from functools import partial
from typing import Any, NamedTuple

from privmatch.audit.findings import Chart, Series
from privmatch.audit.planning.simulation import (
    MARKET_KIND,
    Simulated,
    SimulationEffort,
    equal_supplies,
    simulate,
)
from privmatch.audit.workers import Workers
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.parameters import Parameters

BIDDERS, GOODS = 20_000, 10
SUPPLIES = (3, 10, 20, 30, 50, 100, 200, 300, 500, 1000, 1500, 2000)


class Crossover(NamedTuple):
    chart: Chart
    measured: dict[str, Any]
    summary: str
    faults: list[str]


def crossover(
    posted: AnyMechanism, raffle: AnyMechanism, trials: int, seed: int, workers: Workers
) -> Crossover:
    """`raffle` must lead at small supplies and never overflow, and `posted` lead at the largest."""
    runs = {
        "raffle": (raffle, Parameters()),
        "raffle --truthful": (raffle, Parameters(truthful=True)),
        "posted": (posted, Parameters()),
    }
    points = list(workers.map(partial(_at_supply, runs, trials, seed), SUPPLIES, label="Shares"))
    shares = {name: [point[name].share for point in points] for name in runs}
    lottery = [point["posted"].lottery_share for point in points]
    behind = [
        s
        for s, point in zip(SUPPLIES, points, strict=True)
        if point["raffle"].share <= point["posted"].share
    ]
    faults = [
        f"{name} overflowed"
        for name in ("raffle", "raffle --truthful")
        if any(point[name].overflows for point in points)
    ]
    if SUPPLIES[-1] not in behind or behind[0] <= 30:
        faults.append("raffle does not lead at small supplies, and posted at large ones")
    summary = (
        f"With {BIDDERS:,} bidders and {GOODS} goods, raffle keeps {shares['raffle'][1]:.2f} of "
        f"the optimum at a supply of {SUPPLIES[1]}, and posted passes it at "
        f"{min(behind, default=0):,}."
    )
    chart = Chart(
        "Share of the optimum against supply, at ε = 1",
        f"copies of each good ({GOODS} goods, {BIDDERS:,} bidders)",
        "welfare / optimum",
        [
            *(Series(name, each, SUPPLIES) for name, each in shares.items()),
            Series("blind lottery", lottery, SUPPLIES, "dashed"),
        ],
        log_x=True,
        caption=f"Medians of {trials} runs on one synthetic market ({MARKET_KIND}). At the right "
        f"there is a seat for everyone. raffle never overflows; posted may, with chance "
        f"{Parameters.gamma:g}.",
    )
    measured = {"bidders": BIDDERS, "supplies": SUPPLIES, **shares, "lottery": lottery}
    return Crossover(chart, measured, summary, faults)


def _at_supply(
    runs: dict[str, tuple[AnyMechanism, Parameters]], trials: int, seed: int, supply: int
) -> dict[str, Simulated]:
    public, effort = equal_supplies(BIDDERS, GOODS, supply), SimulationEffort(trials, BIDDERS)
    return {name: simulate(each[0], public, each[1], effort, seed) for name, each in runs.items()}
