"""Run a trial many times: in its compiled loop if that does what the mechanism does."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numba.core.errors import NumbaError

from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape
from privmatch.audit.privacy.family import RepeatableCase
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import AnyMechanism, Coins
from privmatch.mechanism.noise import SeededNoise


@dataclass(frozen=True)
class LikelihoodSampler:
    mechanism: AnyMechanism
    trial: RepeatableCase
    draws: list[Draw]
    """What the mechanism asked its noise source for. The compiled loop draws the same."""
    compiled: bool

    @classmethod
    def of(cls, mechanism: AnyMechanism, trial: RepeatableCase, checks: int, seed: int) -> Self:
        """The loop must match the mechanism in `checks` runs on each market, on the same noise."""
        runs = [_plain_runs(mechanism, trial, side, checks, seed + side) for side in (0, 1)]
        draws = runs[0][1][0].draws
        agrees = all(_agrees(trial, side, *runs[side], draws) for side in (0, 1))
        return cls(mechanism, trial, draws, agrees)

    def scores(self, side: int, runs: int, seed: int) -> Floats:
        """The log-likelihood ratios of fresh runs on the market (0) or on its neighbour (1)."""
        if self.compiled:
            source, blocks = SeededNoise(seed), dict[str, list[Ints]]()
            for stream, scale, shape in self.draws:
                blocks.setdefault(stream, []).append(source.draw(stream, scale, (runs, *shape)))
            noise = {stream: np.concatenate(each, axis=1) for stream, each in blocks.items()}
            views = self.trial.batch(side, noise)
        else:
            views = _plain_runs(self.mechanism, self.trial, side, runs, seed)[0]
        return self.trial.log_ratios(views, self.draws).round(9)  # Equal ratios must tie.

    def __call__(self, side: Floats, rng: np.random.Generator, size: int) -> Floats:
        """The same, as a function that the auditor can run."""
        return self.scores(int(side), size, int(rng.integers(2**53)))


def _plain_runs(
    mechanism: AnyMechanism, trial: RepeatableCase, side: int, runs: int, seed: int
) -> tuple[Ints, list[FullTape]]:
    case, rng = trial.case, np.random.default_rng(seed)
    market, calibration = (case.market, case.neighbour)[side], case.calibration(mechanism)
    source, views, tapes = SeededNoise(rng), [], []
    for coin_seed in rng.integers(2**53, size=runs).tolist():
        tapes.append(FullTape(source))
        outcome = mechanism.run(market, calibration, Coins(case.coins.order, coin_seed), tapes[-1])
        views.append(trial.view(outcome, tapes[-1]))
    return np.array(views), tapes


def _agrees(
    trial: RepeatableCase, side: int, views: Ints, tapes: list[FullTape], draws: list[Draw]
) -> bool:
    if any(tape.draws != draws for tape in tapes) or not trial.fits(draws):
        return False
    noise = {
        stream: np.array([np.concatenate(tape.drawn[stream]) for tape in tapes])
        for stream in tapes[0].drawn
    }
    try:
        return np.array_equal(trial.batch(side, noise), views)
    except (TypeError, NumbaError):  # The kernels no longer take what the loop hands them.
        return False
