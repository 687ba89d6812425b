"""Run a mechanism on a market, and keep what the checks need from each run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import Verdict
from privmatch.audit.market.attained import Attained, attained
from privmatch.audit.market.frequency import decision
from privmatch.audit.market.promises import Promise
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.interface import AnyMechanism, Calibration, Coins, Outcome
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts, loads
from privmatch.mechanism.noise import NoiseSource, SeededNoise

MOST_TRIALS = 4_000
_DECODED_ALONE = 3


@dataclass(frozen=True)
class Trial:
    welfare: float
    loads: Ints
    mismatches: int | None
    """Bidders whose decoded goods differ from those allocated. None if nothing decodes."""
    attained: Attained
    price_history: tuple[Floats, Floats]
    promise: Promise | None = None
    """What an auction promised. Other mechanisms promise no equilibrium."""

    @property
    def overflowed(self) -> bool:
        return self.attained.excess > 0

    @property
    def broke_promise(self) -> bool:
        return self.promise is not None and not self.promise.kept_by(self.attained)


def default_trials(public: PublicFacts) -> int:
    """Twenty, or as few as three on a large market, where one trial varies little from the next."""
    return affordable_trials(public, 10**7, 3, 20)


def affordable_trials(public: PublicFacts, cells: int, least: int, most: int) -> int:
    """As many as read `cells` values in all, within the limits."""
    return max(least, min(most, cells // max(public.bidders * len(public.goods), 1)))


def run_trials(
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    *,
    trials: int,
    welfare_floor: float = 0.0,
    error_rate: float,
    seed: int,
    workers: Workers,
) -> list[Trial]:
    """`trials` independent runs. If any breaks a promise, more follow until the tests decide.

    Welfare below `welfare_floor` counts as a break.
    """
    done: list[Trial] = []
    most = affordable_trials(market.public, 10**8, 10, MOST_TRIALS)
    while len(done) < trials:
        seeds = [seed_for(seed, "trial", mechanism.name, n) for n in range(len(done), trials)]
        one = partial(run_trial, mechanism, market, calibration)
        done += workers.map(one, seeds, label=f"Trials of {mechanism.name}")
        breaks = np.sum(
            [(t.overflowed, t.broke_promise, t.welfare < welfare_floor) for t in done], 0
        )
        gamma = profile_of(mechanism).overflow_allowed(calibration)
        decided = {decision(broken, trials, gamma, error_rate) for broken in breaks if broken}
        if None in decided and Verdict.FAIL not in decided:
            trials = min(max(2 * trials, 10), most)
    return done


def allocation_of(
    mechanism: AnyMechanism, market: AnyMarket, calibration: Calibration, seed: int
) -> Ints:
    """One run, for a test that needs nothing else from it."""
    coins = Coins.toss(market.public.bidders, np.random.default_rng(seed))
    noise = SeededNoise(seed_for(seed, "noise"))
    return mechanism.run(market, calibration, coins, noise).allocation


def run_trial(
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    seed: int,
    noise: NoiseSource | None = None,
    transcription: Callable[..., Any] | None = None,
) -> Trial:
    """With a `transcription`, a bidder also mismatches if that decodes other goods for her."""
    rng = np.random.default_rng(seed)
    coins = Coins.toss(market.public.bidders, rng)
    outcome = mechanism.run(
        market, calibration, coins, noise or SeededNoise(seed_for(seed, "noise"))
    )
    billboard, allocation = outcome.billboard, outcome.allocation
    history, profile = billboard.price_history(), profile_of(mechanism)
    sold = loads(allocation, len(market.public.goods))
    prices = history[1][-1] if len(history[1]) else np.zeros(len(sold))
    reached = attained(
        market, prices, allocation, calibration.parameters.alpha, least_held=profile.least_held
    )
    mismatches = None
    if profile.decodes:
        wrong = _mismatched(mechanism, market, outcome, coins.positions, rng)
        if transcription is not None:
            plain = transcription(market, calibration, coins, ScriptedNoise())
            wrong |= _differ(plain.decode(billboard, **outcome.own_draws()), allocation)
        mismatches = int(wrong.sum())
    return Trial(
        welfare=float(market.values_of(allocation).sum()),
        loads=sold,
        mismatches=mismatches,
        attained=reached,
        price_history=history,
        promise=profile.promise(billboard),
    )


def _mismatched(
    mechanism: AnyMechanism,
    market: AnyMarket,
    outcome: Outcome[Any],
    positions: Ints,
    rng: np.random.Generator,
) -> Bools:
    """Decode all bidders together, and a few alone, which shows that they need nobody's help."""
    billboard, allocation = outcome.billboard, outcome.allocation
    wrong = _differ(
        mechanism.decode(billboard, positions, market, **outcome.own_draws()), allocation
    )
    for bidder in rng.integers(len(positions), size=_DECODED_ALONE).tolist():
        draw = outcome.own_draws([bidder])
        alone = mechanism.decode(billboard, positions[[bidder]], market.alone(bidder), **draw)
        wrong[bidder] |= _differ(alone, allocation[[bidder]])[0]
    return wrong


def _differ(decoded: Ints, allocated: Ints) -> Bools:
    return np.asarray(np.any(np.sort(decoded) != np.sort(allocated), axis=1))
