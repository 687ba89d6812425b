"""The PMatch kernel against drawing its noise, every mechanism at ten times the bidders, and a
secure raffle against a seeded one."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from benchmarks.measure import Result, at_most, peak_memory, print_table, timed
from privmatch import allocate
from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.mechanism.interface import AnyMechanism, Coins, Outcome
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

GOODS, ROUNDS = 10, 10


@cache
def _market(bidders: int) -> Market:
    return generate_market("correlated", bidders, GOODS)


def _run(mechanism: AnyMechanism, bidders: int) -> Outcome:
    """ε shrinks as the market grows and ρ is tiny, so both sizes run the same ten rounds."""
    market = _market(bidders)
    parameters = Parameters(epsilon=1e7 / bidders, rho=1e-9, rounds=ROUNDS, public_optimum=0)
    calibration = mechanism.calibrate(market.public, parameters)
    assert calibration.allocates
    coins = Coins.toss(bidders, np.random.default_rng(0))
    return mechanism.run(market, calibration, coins, SeededNoise(0))


def _draw_laplace(values: int, at_a_time: int = 2**15) -> None:
    """In blocks that fit the cache, which is the faster way."""
    rng = np.random.default_rng(0)
    for _ in range(values // at_a_time):
        rng.laplace(size=at_a_time)


def _raffle(bidders: int, seed: int | None) -> None:
    allocate(_market(bidders), MECHANISMS["raffle"], Parameters(), seed=seed)


def raffle_results() -> Iterator[Result]:
    """At ε = 1, as `allocate` runs it."""
    runs = [partial(_raffle, *each) for each in ((10**5, None), (10**6, None), (10**6, 0))]
    for run in runs:
        run()
    small, secure, seeded = (timed(run, repeats=9)[0] for run in runs)
    measured = f"{secure:.2f} s against {seeded:.2f} s"
    yield at_most("raffle, 10⁶ × 10, secure against seeded", measured, secure / seeded, 2)
    measured = f"{secure:.2f} s against {small:.3f} s"
    yield at_most("secure raffle, time at 10⁶ against 10⁵ bidders", measured, secure / small, 12)
    small, large = (peak_memory(run) / 2**20 for run in runs[:2])
    measured = f"{large:.0f} MiB against {small:.1f} MiB"
    yield at_most("secure raffle, memory at 10⁶ against 10⁵ bidders", measured, large / small, 11)


def results() -> Iterator[Result]:
    pmatch = partial(_run, MECHANISMS["pmatch"], 10**6)
    steps = pmatch().billboard.rounds_run * 10**6 * (GOODS + 1)
    ours, _ = timed(pmatch, repeats=5)
    theirs, _ = timed(partial(_draw_laplace, steps), repeats=5)
    job = f"PMatch, 10⁶ × 10, 10 rounds, noise included, against {steps:,} Laplace draws"
    yield at_most(job, f"{ours:.2f} s against {theirs:.2f} s", ours / theirs, 0.7)

    for name, mechanism in MECHANISMS.items():
        runs = [partial(_run, mechanism, bidders) for bidders in (10**5, 10**6)]
        for run in runs:
            run()
        small, large = (timed(run, repeats=5)[0] for run in runs)
        measured = f"{large:.2f} s against {small:.3f} s"
        yield at_most(
            f"{name}, time at 10⁶ against 10⁵ bidders",
            measured,
            large / small,
            12 if name == "raffle" else 15,
        )
        small, large = (peak_memory(run) / 2**20 for run in runs)
        measured = f"{large:.0f} MiB against {small:.1f} MiB"
        yield at_most(f"{name}, memory at 10⁶ against 10⁵ bidders", measured, large / small, 11)
    yield from raffle_results()


if __name__ == "__main__":
    print_table(results())
