"""How often the audit fails allocators as a user might write them. Each claims ε = 1."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from privmatch import Posted, Selection, Workers, generate_market, run_audit
from privmatch.mechanism.arrays import Floats, Ints

SEEDS = 5


def _deal(bidders: int, supply: Ints, rng: Generator) -> Ints:
    seats = np.repeat(np.arange(len(supply)), np.minimum(supply, bidders))
    return rng.permutation(np.append(seats, np.full(max(bidders - len(seats), 0), -1)))[:bidders]


def _take_in_turn(values: Floats, supply: Ints, order: Iterable[int]) -> Ints:
    goods = np.full(len(values), -1)
    for bidder in order:
        wanted = np.where(supply > 0, values[bidder], -np.inf)
        if wanted.max() > 0:
            goods[bidder] = wanted.argmax()
            supply[goods[bidder]] -= 1
    return goods


def _reports(values: Floats, rng: Generator, epsilon: float) -> Floats:
    """Each bidder's favourite by randomised response, as a table of values."""
    goods = values.shape[1]
    honest = rng.random(len(values)) < np.expm1(epsilon) / (np.expm1(epsilon) + goods)
    return np.eye(goods)[np.where(honest, values.argmax(1), rng.integers(goods, size=len(values)))]


def _at_noisy_prices(values: Floats, supply: Ints, rng: Generator, scale: float) -> Ints:
    demand = np.bincount(values.argmax(axis=1), minlength=len(supply))
    prices = (demand + rng.laplace(scale=scale, size=len(supply)) > supply) / 2
    surplus = values - prices
    return np.where(surplus.max(axis=1) > 0, surplus.argmax(axis=1), -1)


def lottery(values: Floats, supply: Ints, rng: Generator) -> Any:
    return _deal(len(values), supply, rng)


def by_row_number(values: Floats, supply: Ints, rng: Generator) -> Any:
    return _take_in_turn(np.ones(values.shape), supply, range(len(values)))


def lottery_with_refusals(values: Floats, supply: Ints, rng: Generator) -> Any:
    goods = lottery(values, supply, rng)
    return np.where(values[np.arange(len(values)), goods] > 0, goods, -1)


def randomised_response(values: Floats, supply: Ints, rng: Generator) -> Any:
    return _take_in_turn(_reports(values, rng, 1), supply, range(len(values)))


def noisy_prices(values: Floats, supply: Ints, rng: Generator) -> Any:
    return _at_noisy_prices(values, supply, rng, 2)


def serial_dictatorship(values: Floats, supply: Ints, rng: Generator) -> Any:
    return _take_in_turn(values, supply, rng.permutation(len(values)))


def best_assignment(values: Floats, supply: Ints, rng: Generator) -> Any:
    seats, goods = np.repeat(np.arange(len(supply)), supply), np.full(len(values), -1)
    bidders, taken = linear_sum_assignment(values[:, seats], maximize=True)
    goods[bidders] = seats[taken]
    return goods


def responses_at_epsilon_1_3(values: Floats, supply: Ints, rng: Generator) -> Any:
    return _take_in_turn(_reports(values, rng, 1.3), supply, range(len(values)))


def noise_for_one_value(values: Floats, supply: Ints, rng: Generator) -> Any:
    noisy = values + rng.laplace(size=values.shape)
    return _take_in_turn(noisy + 100, supply, range(len(values)))


def prices_with_a_third_of_the_noise(values: Floats, supply: Ints, rng: Generator) -> Any:
    return _at_noisy_prices(values, supply, rng, 2 / 3)


def overflow_evicted(values: Floats, supply: Ints, rng: Generator) -> Any:
    goods = noisy_prices(values, supply, rng)
    for good, copies in enumerate(supply):
        goods[np.flatnonzero(goods == good)[copies:]] = -1
    return goods


def refusals_passed_on(values: Floats, supply: Ints, rng: Generator) -> Any:
    goods = lottery_with_refusals(values, supply, rng)
    left = supply - np.bincount(goods[goods >= 0], minlength=len(supply))
    goods[goods < 0] = _deal(int((goods < 0).sum()), left, rng)
    return goods


def true_prices_published(values: Floats, supply: Ints, rng: Generator) -> Any:
    return lottery(values, supply, rng), values.mean(axis=0)


def dictatorship_one_run_in_50(values: Floats, supply: Ints, rng: Generator) -> Any:
    if rng.random() < 0.02:
        return serial_dictatorship(values, supply, rng)
    return by_row_number(values, supply, rng)


def dictatorship_with_three_goods(values: Floats, supply: Ints, rng: Generator) -> Any:
    return (serial_dictatorship if len(supply) > 2 else lottery)(values, supply, rng)


def dictatorship_when_large(values: Floats, supply: Ints, rng: Generator) -> Any:
    if len(values) < 100:
        return lottery(values, supply, rng)
    return _take_in_turn(values, supply, range(len(values)))


class WrappedPosted:
    """`posted` behind an object that the audit does not know."""

    def calibrate(self, public: Any, parameters: Any) -> Any:
        return Posted().calibrate(public, parameters)

    def run(self, market: Any, calibration: Any, coins: Any, noise: Any) -> Any:
        return Posted().run(market, calibration, coins, noise)

    def decode(self, billboard: Any, positions: Ints, bidders: Any) -> Ints:
        return Posted().decode(billboard, positions, bidders)


class PostedWithoutNoise(WrappedPosted):
    def run(self, market: Any, calibration: Any, coins: Any, noise: Any) -> Any:
        return Posted().run(market, calibration, coins, _Scaled(noise, 1e-9))


class PostedWithAThirdOfTheNoise(WrappedPosted):
    def run(self, market: Any, calibration: Any, coins: Any, noise: Any) -> Any:
        return Posted().run(market, calibration, coins, _Scaled(noise, 1 / 3))


class _Scaled:
    def __init__(self, noise: Any, factor: float) -> None:
        self.observe, self._draw, self._factor = noise.observe, noise.draw, factor

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        return self._draw(stream, scale * self._factor, shape)


SOUND = [
    lottery,
    by_row_number,
    lottery_with_refusals,
    randomised_response,
    noisy_prices,
    WrappedPosted,
]
LEAKY = [
    serial_dictatorship,
    best_assignment,
    responses_at_epsilon_1_3,
    noise_for_one_value,
    prices_with_a_third_of_the_noise,
    overflow_evicted,
    refusals_passed_on,
    true_prices_published,
    dictatorship_one_run_in_50,
    dictatorship_with_three_goods,
    dictatorship_when_large,
    PostedWithoutNoise,
    PostedWithAThirdOfTheNoise,
]


def main() -> None:
    market = generate_market("correlated", 600, 3)
    print("| Allocator | Private | Failed | Passed | Median bound on ε | Median seconds |")
    print("| --- " * 6 + "|")
    for allocator in [*SOUND, *LEAKY]:
        found, seconds = [], []
        for seed in range(SEEDS):
            started, selection = time.monotonic(), Selection(checks=["privacy-joint"], seed=seed)
            found += run_audit(market, [allocator], None, selection, workers=Workers(2)).findings
            seconds.append(time.monotonic() - started)
        verdicts = [each.verdict for each in found]
        bound = np.median([each.measured.get("epsilon_lower", 0) for each in found])
        print(
            f"| `{allocator.__name__}` | {'yes' if allocator in SOUND else 'no'} | "
            f"{verdicts.count('fail')} | {verdicts.count('pass')} | {bound:.2f} | "
            f"{np.median(seconds):.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
