"""Welfare loss against supply: what is proved from above and below, and what is simulated.

Every curve is about markets of k goods, s copies of each, and n = k(s + 1) bidders, which is the
shape that the lower bounds use. Every loss is (OPT − welfare)/n, as in Theorems 3.5 and 5.4.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import FALSE_ALARM_RATE, Chart, Finding, Series, Table, Verdict
from privmatch.audit.market.frequency import frequency_verdict
from privmatch.audit.planning.crossover import crossover
from privmatch.audit.planning.guarantee import guaranteed_loss
from privmatch.audit.planning.simulation import (
    MARKET_KIND,
    Simulated,
    SimulationEffort,
    equal_supplies,
    simulate,
)
from privmatch.audit.workers import Workers
from privmatch.lp.bounds.formulas import linear_least_loss, paper_least_loss
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import Posted
from privmatch.mechanism.raffle.raffle import Raffle

GOODS = 10
_PARAMETERS = Parameters()
_PROVED_SUPPLIES = [round(10 ** (power / 4)) for power in range(4, 65)]
"""Far enough for Theorem 3.5 to say something."""
_SUPPLIES = {
    True: [10**power for power in range(1, 8)],
    False: [digit * 10**power for power in range(1, 8) for digit in (1, 3)],
}
_EFFORT = {True: SimulationEffort(3, 10_010), False: SimulationEffort(5, 40_000)}
_LEAST_SHOWN = 1e-4
"""The axis stops here."""
_LEAST_FALL = 5
"""Over six powers of ten in supply, a working mechanism's loss falls by far more than this."""


def loss_against_supply(
    *,
    seed: int,
    quick: bool,
    workers: Workers,
    error_rate: float = FALSE_ALARM_RATE,
    auction: AnyMechanism | None = None,
    posted: AnyMechanism | None = None,
    raffle: AnyMechanism | None = None,
) -> Finding:
    """Fails if a curve is bought with overflows or does not fall, or if the wrong one is ahead."""
    mechanisms = {"pmatch": auction or PMatch(), "posted": posted or Posted()}
    mechanisms["raffle"] = raffle or Raffle()
    supplies, effort = _SUPPLIES[quick], _EFFORT[quick]
    one = partial(_simulate_all, mechanisms, effort, seed)
    points = list(workers.map(one, supplies, label="Loss against supply"))
    runs = {name: [point[name] for point in points] for name in mechanisms}
    losses = {
        name: [run.lost * s / (s + 1) for run, s in zip(runs[name], supplies, strict=True)]
        for name in mechanisms
    }
    faults = [
        f
        for name in mechanisms
        for f in _faults(name, mechanisms[name], runs[name], error_rate / len(runs))
    ]
    # The supply at which each first loses under half of what allocating nothing would.
    halving = {
        name: next((s for s, loss in zip(supplies, each, strict=True) if loss < each[0] / 2), None)
        for name, each in losses.items()
        if name != "raffle"
    }
    if not faults and (halving["posted"] or 0) >= (halving["pmatch"] or 0):
        faults.append("posted needs no less supply than tight PMatch to halve its loss")
    shares = crossover(mechanisms["posted"], mechanisms["raffle"], effort.trials, seed, workers)
    faults += shares.faults
    guarantee_from = next(s for s in _PROVED_SUPPLIES if _guarantee(s) < 1)
    summary = (
        f"The curves are not as claimed: {'; '.join(faults)}."
        if faults
        else f"In simulation posted has halved its loss by a supply of {halving['posted']:,} and "
        f"tight PMatch by {halving['pmatch']:,}; Theorem 3.5 promises nothing until about "
        f"{guarantee_from:.0e}. {shares.summary}"
    )
    measured = {
        "epsilon": _PARAMETERS.epsilon,
        "gamma": _PARAMETERS.gamma,
        "goods": GOODS,
        "trials": effort.trials,
        "supplies": supplies,
        "simulated_loss": losses,
        "supply_that_halves_loss": halving,
        "guarantee_from_supply": guarantee_from,
        "shares_of_the_optimum": shares.measured,
        "faults": faults,
    }
    rows = [
        [s, _guarantee(s), *simulated, _lower_bounds(s)[0]]
        for s, *simulated in zip(supplies, *losses.values(), strict=True)
    ]
    return Finding(
        "supply-curve",
        Verdict.FAIL if faults else Verdict.PASS,
        summary,
        measured,
        tables=[Table("Welfare lost per bidder", ["supply", *_LABELS[:5]], rows)],
        charts=[shares.chart, _chart(supplies, losses, effort)],
    )


def _simulate_all(
    mechanisms: Mapping[str, AnyMechanism], effort: SimulationEffort, seed: int, supply: int
) -> dict[str, Simulated]:
    size = equal_supplies(GOODS * (supply + 1), GOODS, supply)
    return {
        name: simulate(each, size, _PARAMETERS, effort, seed) for name, each in mechanisms.items()
    }


def _faults(
    name: str, mechanism: AnyMechanism, points: Sequence[Simulated], error_rate: float
) -> list[str]:
    """Rounding in a scale model can overflow it, so only runs at full size count."""
    faults = []
    runs = sum(point.runs for point in points if point.full_size)
    overflows = sum(point.overflows for point in points if point.full_size)
    profile, tiny = profile_of(mechanism), equal_supplies(2, 1, 1)
    gamma = profile.overflow_allowed(mechanism.calibrate(tiny, _PARAMETERS))
    if runs and frequency_verdict(overflows, runs, gamma, error_rate) == Verdict.FAIL:
        faults.append(f"{name} overflowed in {overflows} of {runs} runs")
    if points[-1].lost * _LEAST_FALL >= points[0].lost and not profile.draws_secretly:
        faults.append(f"{name}'s loss does not fall with supply")
    return faults


def _guarantee(supply: int) -> float:
    return guaranteed_loss(supply, GOODS * (supply + 1), GOODS, _PARAMETERS)


def _lower_bounds(supply: int) -> list[float]:
    bounds = (linear_least_loss, paper_least_loss)
    return [bound(supply, _PARAMETERS.epsilon, gamma=_PARAMETERS.gamma) for bound in bounds]


_LABELS = (
    "Theorem 3.5's guarantee (proved)",
    "tight PMatch (simulated)",
    "posted (simulated)",
    "raffle (simulated)",
    "linear lower bound (proved)",
    "Theorem 5.4's lower bound (proved)",
)


def _chart(
    supplies: Sequence[int], losses: Mapping[str, list[float]], effort: SimulationEffort
) -> Chart:
    def proved(label: str, values: Sequence[float]) -> Series:
        shown = [(s, y) for s, y in zip(_PROVED_SUPPLIES, values, strict=True) if y >= _LEAST_SHOWN]
        return Series(label, [y for _, y in shown], [s for s, _ in shown], "dashed")

    linear, quadratic = zip(*map(_lower_bounds, _PROVED_SUPPLIES), strict=True)
    return Chart(
        f"Welfare loss against supply, at ε = {_PARAMETERS.epsilon:g}",
        "copies of each good, s",
        "(OPT − welfare) / bidders",
        [
            proved(_LABELS[0], [_guarantee(supply) for supply in _PROVED_SUPPLIES]),
            *(
                Series(label, np.maximum(each, _LEAST_SHOWN).tolist(), supplies)
                for label, each in zip(_LABELS[1:4], losses.values(), strict=True)
            ),
            proved(_LABELS[4], linear),
            proved(_LABELS[5], quadratic),
        ],
        log_x=True,
        log_y=True,
        caption=f"{GOODS} goods and {GOODS}(s + 1) bidders, at γ = {_PARAMETERS.gamma:g}. Dashed "
        "lines are proved, and are about the worst market of that shape. Solid lines are medians "
        f"of {effort.trials} runs on one synthetic market ({MARKET_KIND}), as a scale model above "
        f"{effort.most_bidders:,} bidders, which resolves losses down to about 0.001. They start "
        "flat, where nothing is allocated. PMatch gets the best of three price increments. With "
        "a seat for almost everyone, raffle loses those whom its draw leaves out.",
    )
