"""Run a mechanism on a market, and keep what the checks need from each run."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.market.attained import Attained, attained
from privmatch.audit.market.promises import Promise
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import AnyMechanism, Billboard, Calibration, Coins
from privmatch.mechanism.markets.market import AnyMarket, loads
from privmatch.mechanism.noise import SeededNoise

TRIALS_AFTER_A_BREAK = 10
"""A broken promise in fewer trials than this calls for more, so that the test can decide."""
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
    promised_loss: float | None = None

    @property
    def overflowed(self) -> bool:
        return self.attained.excess > 0

    @property
    def broke_promise(self) -> bool:
        return self.promise is not None and not self.promise.kept_by(self.attained)


def run_trials(
    mechanism: AnyMechanism,
    market: AnyMarket,
    calibration: Calibration,
    *,
    trials: int,
    welfare_floor: float = 0.0,
    seed: int,
    workers: Workers,
) -> list[Trial]:
    """At least `trials` independent runs. Welfare below `welfare_floor` counts as a break.

    Stopping short when nothing broke can only lower the chance of a false alarm, so tests on the
    result keep their stated error rate.
    """

    def run(numbers: range) -> list[Trial]:
        seeds = [seed_for(seed, "trial", mechanism.name, number) for number in numbers]
        one = partial(run_trial, mechanism, market, calibration)
        return list(workers.map(one, seeds, label=f"Trials of {mechanism.name}"))

    done = run(range(trials))
    if any(t.overflowed or t.broke_promise or t.welfare < welfare_floor for t in done):
        done += run(range(trials, TRIALS_AFTER_A_BREAK))
    return done


def run_trial(
    mechanism: AnyMechanism, market: AnyMarket, calibration: Calibration, seed: int
) -> Trial:
    rng = np.random.default_rng(seed)
    coins = Coins.toss(market.public.bidders, rng)
    outcome = mechanism.run(market, calibration, coins, SeededNoise(seed_for(seed, "noise")))
    billboard, allocation = outcome.billboard, outcome.allocation
    history, profile = billboard.price_history(), profile_of(mechanism)
    sold = loads(allocation, len(market.public.goods))
    prices = history[1][-1] if len(history[1]) else np.zeros(len(sold))
    reached = attained(
        market, prices, allocation, calibration.parameters.alpha, least_held=profile.least_held
    )
    return Trial(
        welfare=float(market.values_of(allocation).sum()),
        loads=sold,
        mismatches=_mismatches(mechanism, market, billboard, coins.positions, allocation, rng)
        if profile.decodes
        else None,
        attained=reached,
        price_history=history,
        promise=profile.promise(billboard),
        promised_loss=profile.promised_loss(billboard, int(sold.sum()), reached),
    )


def _mismatches(
    mechanism: AnyMechanism,
    market: AnyMarket,
    billboard: Billboard,
    positions: Ints,
    allocation: Ints,
    rng: np.random.Generator,
) -> int:
    """Decode all bidders together, and a few alone, which shows that they need nobody's help."""

    def differ(decoded: Ints, allocated: Ints) -> Ints:
        return np.asarray(np.any(np.sort(decoded) != np.sort(allocated), axis=1))

    wrong = differ(mechanism.decode(billboard, positions, market), allocation)
    for bidder in rng.integers(len(positions), size=_DECODED_ALONE):
        alone = mechanism.decode(billboard, positions[[bidder]], market.alone(int(bidder)))
        wrong[bidder] |= differ(alone, allocation[[bidder]])[0]
    return int(wrong.sum())
