"""The `privacy-joint` check: the black-box auditor, shown only the other bidders' goods.

It knows nothing of billboards or noise, so it tests what the other checks take as given.
"""

from dataclasses import dataclass

import numpy as np

from privmatch.audit.builtin.lookup import family_of
from privmatch.audit.findings import Finding
from privmatch.audit.privacy.claims.epsilon import EpsilonClaim
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.reach import require_runs, within_reach
from privmatch.audit.privacy.sampled.choosing import search_and_confirm
from privmatch.audit.privacy.sampled.runner import Runner
from privmatch.audit.privacy.sampled.subject import Subject
from privmatch.audit.workers import Workers
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.interface import AnyMechanism, Coins, require_table
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

CHECK = "privacy-joint"
RUNS = 6_000


def check_joint(
    mechanism: AnyMechanism,
    parameters: Parameters,
    *,
    runs: int = RUNS,
    error_rate: float,
    seed: int,
    workers: Workers | None = None,
) -> Finding:
    """A sound mechanism fails with probability at most `error_rate`."""
    require_runs(runs)
    family = family_of(mechanism)

    def measure(chosen: Parameters, rate: float) -> Finding:
        case = family.contest(chosen)
        pairs = [Pair(_values(case.market), _values(case.neighbour))]
        runner = Runner(Subject.of(_Allocator(mechanism, case)), workers or Workers(), seed, True)
        runner.learn_shape(pairs)
        claim = EpsilonClaim(chosen.epsilon, 1 - rate)
        found = search_and_confirm(runner, claim, Neighbours(pairs), runs)
        summary = f"{found.summary.removesuffix('.')} (the others' goods; {case.label})."
        measured = {**found.measured, "market": case.label}
        # The auditor's witness replays against a function in a file, which this is not.
        return Finding(
            CHECK, found.verdict, summary, measured, mechanism.name, found.tables, found.charts
        )

    return within_reach(measure, parameters, error_rate)


@dataclass(frozen=True)
class _Allocator:
    """The mechanism as a function from the values of either market to each bidder's goods."""

    mechanism: AnyMechanism
    case: ReplayCase

    def __call__(self, data: Floats, rng: np.random.Generator, size: int) -> Floats:
        case, noise = self.case, SeededNoise(rng)
        market = case.market if np.array_equal(data, _values(case.market)) else case.neighbour
        calibration = case.calibration(self.mechanism)
        allocations = [
            self.mechanism.run(market, calibration, Coins(case.coins.order, seed), noise).allocation
            for seed in rng.integers(2**53, size=size).tolist()
        ]
        return np.array(allocations, dtype=float)


def _values(market: AnyMarket) -> Floats:
    table = require_table(CHECK, market)
    return table.rows[table.row_of]
