"""Public facts of many sizes and shapes. A calibration needs no values, so any size is quick."""

from collections.abc import Iterator

from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters

_SIZES: list[tuple[int, tuple[int, ...], Parameters]] = [
    (bidders, supply, Parameters(epsilon=epsilon, rounds=rounds, gamma=gamma))
    for bidders, supply, epsilon, rounds, gamma in (
        (4, (3, 3), 100, 1, 0.1),
        (6, (5,), 40, 1, 0.3),
        (500, (100,) * 3, 200, 2, 0.01),
        (10**4, (300,) * 12, 1, 1, 0.01),
        (10**4, (3_000,), 1, 1, 1e-6),
        (10**5, (15_000,) * 5, 1, 2, 0.01),
        (10**5, (20_000,) * 4, 0.02, 1, 0.01),
        (10**6, (300,) * 10, 1, 1, 1e-6),
        (10**7, (100, 1_000, 10_000, 100_000), 1, 8, 0.01),
        (10**7, (50_000,) * 40, 4, 20, 1e-6),
        (3 * 10**6, (0, 5, 14, 16, 18, 20, 25, 100, 10**3, 10**4, 10**5, 10**6), 1, 3, 0.01),
        (3 * 10**6, (10**6, *[15] * 30), 1, 3, 0.01),
    )
]
_SIZES.append((10**8, (10**7,) * 3, Parameters(rounds=2, calibration="paper")))


def standard_calibrations(mechanism: AnyMechanism) -> Iterator[tuple[str, Calibration]]:
    """Each with its name, which reports store: a size that changes must get another."""
    for bidders, supply, parameters in _SIZES:
        public = PublicFacts(bidders, tuple(map(str, range(len(supply)))), supply)
        name = (
            f"{bidders:,} bidders and {len(supply)} goods of up to {max(supply):,} copies at "
            f"ε = {parameters.epsilon:g}, γ = {parameters.gamma:g}"
        )
        paper = " with the paper's calibration" * (parameters.calibration == "paper")
        yield name + paper, mechanism.calibrate(public, parameters)


def shares_on_offer(mechanism: AnyMechanism) -> dict[str, float]:
    """At each standard size, the share of all copies that the reserve leaves."""
    return {
        name: sum(map(min, each.capacity, each.public.supply)) / sum(each.public.supply)
        for name, each in standard_calibrations(mechanism)
    }
