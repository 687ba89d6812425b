"""The share of the optimum that a sale keeps: python -m benchmarks.shares posted|raffle [DATA]

DATA is a folder of real markets, with preflib/ and wpi/. Without it only synthetic ones are run.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.market.baselines import Baselines, baselines
from privmatch.mechanism.files.read import read_market
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

SEEDS = 20
ELECTIONS = {
    "Dublin North": "00001-00000001.soi",
    "Dublin West": "00001-00000002.soi",
    "APA": "00028-00000001.soi",
    "Oakland": "00019-00000002.toi",
}
TARGETS = {100: None, 300: 0.90, 1000: 0.96, "n/k": 0.97}
"""By supply, at ε = 1 and γ = 0.01."""
RAFFLE_TARGETS = {10: (0.85, 0.80), 30: (0.94, 0.85), 100: (0.96, 0.87)}
"""By supply, at ε = 1: with falling prices, and truthful."""
EPSILONS = (0.1, 0.3, 1, 3, 10, 100, 1000)


def median_welfare(
    market: Market,
    epsilon: float = 1.0,
    seeds: int = SEEDS,
    name: str = "posted",
    truthful: bool = False,
) -> float | None:
    """None if the mechanism declines to allocate."""
    mechanism = MECHANISMS[name]
    calibration = mechanism.calibrate(market.public, Parameters(epsilon=epsilon, truthful=truthful))

    def welfare(seed: int) -> float:
        rng = np.random.default_rng(seed)
        coins = Coins.toss(market.bidders, rng)
        outcome = mechanism.run(market, calibration, coins, SeededNoise(rng))
        return float(market.values_of(outcome.allocation).sum())

    return median(map(welfare, range(seeds))) if calibration.allocates else None


def election(
    data: Path, name: str, supplies: Iterable[int | str] = TARGETS
) -> dict[int | str, Market]:
    """Its market at each of the `supplies`."""
    market = read_market(data / "preflib" / ELECTIONS[name], 1).market
    goods = len(market.goods)
    return {
        key: replace(
            market, supply=np.full(goods, market.bidders // goods if key == "n/k" else key)
        )
        for key in supplies
    }


def wpi(data: Path, year: str) -> Market:
    files = (f"{year}_student_preference.csv", f"{year}_project_capacity.csv")
    return read_market(*(data / "wpi" / file for file in files)).market


def awkward_markets() -> dict[str, Market]:
    """Each has 10,000 bidders, and each defeats some simple rule."""
    bidders, rng = 10_000, np.random.default_rng(0)
    uniform, shared = rng.random((bidders, 5)), [[1, 0.8, 0.5, 0.3, 0.1]]
    approved = uniform < [0.6, 0.4, 0.2, 0.1, 0.05]
    heavy = np.minimum(rng.pareto(1.2, (bidders, 5)) / 3000, 1)
    many = (rng.random((bidders, 50)) + rng.random(50)) / 2
    return {
        "uniform, 5 × 1,000": Market.of(uniform, 1000),
        "uniform below 10⁻⁶, 5 × 1,000": Market.of(uniform * 1e-6, 1000),
        "heavy-tailed, 5 × 300": Market.of(heavy, 300),
        "approval, 5 × 1,500": Market.of(approved, 1500),
        "identical, 5 × 1,000": Market.of(shared, 1000, counts=bidders),
        "identical, 5 × 4,000": Market.of(shared, 4000, counts=bidders),
        "half (1, 0.9), half (0.95, 0), 2 × 5,000": Market.of(
            [[1, 0.9], [0.95, 0]], 5000, counts=bidders // 2
        ),
        "uniform, supplies 0, 30, 300, 3,000, 20,000": Market.of(
            uniform, [0, 30, 300, 3000, 20000]
        ),
        "correlated, 50 × 200": Market.of(many, 200),
    }


def _share(welfare: float | None, known: Baselines) -> str:
    return "declines" if welfare is None else f"{welfare / known.optimum:.3f}"


def _print_table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(map(str, head))} |\n|{' --- |' * len(head)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def _by_supply(data: Path, name: str) -> list[str]:
    row = [name]
    for supply, market in election(data, name).items():
        welfare, known = median_welfare(market), baselines(market, 0)
        missed = (welfare or 0) < (TARGETS[supply] or 0) * known.optimum
        serial = _share(known.serial_dictatorship, known)
        row.append(f"{_share(welfare, known)} ({serial}){' missed' * missed}")
    return row


def _raffle_by_supply(data: Path, name: str) -> list[str]:
    row = [name]
    for supply, market in election(data, name, (3, *RAFFLE_TARGETS, 300, 1000)).items():
        known, cells = baselines(market, 0), []
        for truthful, target in enumerate(RAFFLE_TARGETS.get(supply, (0, 0))):
            welfare = median_welfare(market, name="raffle", truthful=bool(truthful))
            cells.append(_share(welfare, known) + " missed" * (welfare < target * known.optimum))
        row.append("{} ({})".format(*cells))
    return row


def _by_epsilon(label: str, market: Market, name: str, epsilons: Sequence[float]) -> list[str]:
    known = baselines(market, 0)
    welfares = [median_welfare(market, epsilon, name=name) for epsilon in epsilons]
    return [
        label,
        *(_share(w, known) for w in [*welfares, known.lottery, known.serial_dictatorship]),
    ]


def main(name: str, data: Path | None) -> None:
    markets, epsilons = awkward_markets(), EPSILONS
    supplies, by_supply = [*TARGETS], _by_supply
    if name == "raffle":
        epsilons, supplies, by_supply = (
            EPSILONS[1:5],
            [3, *RAFFLE_TARGETS, 300, 1000],
            _raffle_by_supply,
        )
    if data:
        head = ["Ballots", *(f"supply {supply}" for supply in supplies)]
        _print_table(head, (by_supply(data, each) for each in ELECTIONS))
        markets |= {f"WPI {year}": wpi(data, year) for year in ("2017-2018", "2018-2019")}
    if data and name == "raffle":
        courses = read_market(data / "preflib" / "00009-00000001.soc", 65, bundle_size=4)
        markets["AGH courses, four each, 9 × 65"] = courses.market
    head = ["Market", *(f"ε = {epsilon:,}" for epsilon in epsilons), "lottery", "serial"]
    _print_table(head, (_by_epsilon(*each, name, epsilons) for each in markets.items()))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]) if len(sys.argv) > 2 else None)
