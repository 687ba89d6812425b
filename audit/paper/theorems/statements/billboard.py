"""Lemma 3.2: whatever bidders work out from a private billboard is jointly private."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import permutations, product

import numpy as np

from privmatch.audit.paper.theorems.faulty import auction_with
from privmatch.audit.paper.theorems.scenario import Scenario
from privmatch.audit.paper.theorems.statement import (
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.auction.rounds import BIDS
from privmatch.mechanism.parameters import Parameters

_BIDDERS = 3
_NOISE_WEIGHTS = {-1: 1, 0: 2, 1: 1}
"""The lemma holds for any noise, and for this one every outcome can be listed."""

Row = tuple[float, ...]
Law = Counter[tuple[Hashable, tuple[int, ...]]]
"""The weight of each billboard and allocation."""


def _run(effort: StatementEffort, fault: str | None = None) -> StatementEvidence:
    on_grid = partial(_cases, auction_with(fault, PMatch()))
    cases = list(on_grid([(0,), (0.2,), (1,)], rounds=1))
    if not effort.quick:
        cases += [*on_grid([(0,), (1,)], rounds=2), *on_grid([(1, 0), (0, 1), (1, 1)], rounds=1)]
    return StatementEvidence(cases, "δ")


def _cases(mechanism: Auction, rows: Sequence[Row], rounds: int) -> Iterator[StatementCase]:
    laws = {market: _law(mechanism, market, rounds) for market in product(rows, repeat=_BIDDERS)}
    for market, neighbour in permutations(laws, 2):
        changed = [i for i in range(_BIDDERS) if market[i] != neighbour[i]]
        if len(changed) > 1 or all(good < 0 for _, goods in laws[market] for good in goods):
            continue
        others = [i for i in range(_BIDDERS) if i not in changed]
        for odds in (1, 2):
            alone, joint = (
                _delta(laws[market], laws[neighbour], odds, who) for who in ([], others)
            )
            if alone < 1:
                shown = {"values": market, "neighbour": neighbour, "rounds": rounds, "odds": odds}
                yield StatementCase(
                    alone - joint, {**shown, "billboard_delta": alone, "joint_delta": joint}
                )


def _law(mechanism: Auction, values: Sequence[Row], rounds: int) -> Law:
    goods = len(values[0])
    parameters = Parameters(alpha=0.25, rounds=rounds)
    scenario = Scenario([(1, row) for row in values], [2] * goods, parameters)
    calibration = scenario.calibration(mechanism)
    law: Law = Counter()
    for draws in product(_NOISE_WEIGHTS.items(), repeat=calibration.horizon * goods):
        noise, weights = np.array(draws).T
        script = ScriptedNoise({BIDS: noise.reshape(-1, goods)})
        outcome = mechanism.run(scenario.market, calibration, scenario.coins, script)
        posted = outcome.billboard.rises.tobytes(), outcome.billboard.halting_counts
        law[posted, tuple(outcome.allocation[:, 0].tolist())] += int(weights.prod())
    return law


def _delta(first: Law, second: Law, odds: int, who: Sequence[int]) -> float:
    """The least δ at e^ε = `odds`, to someone who sees the billboard and the goods of `who`."""
    excess: Counter[Hashable] = Counter()
    for law, factor in ((first, 1), (second, -odds)):
        for (posted, goods), weight in law.items():
            excess[posted, *(goods[i] for i in who)] += factor * weight
    return (+excess).total() / first.total()


STATEMENTS = [
    Statement(
        "lem-3.2",
        "If a billboard is (ε, δ)-private and each bidder's good follows from it and her own "
        "values, the allocation is (ε, δ)-jointly private.",
        "PMatch runs on every market of three bidders from a grid, with every outcome of a "
        "three-valued noise. For all neighbours, seeing the others' goods must add nothing to the "
        "billboard's exact δ.",
        _run,
        [
            FalseNeighbour(
                "goods that also depend on the largest value of all",
                partial(_run, fault="scaled-by-maximum"),
            ),
        ],
    )
]
