from dataclasses import replace

import numpy as np
import pytest

from privmatch.lp.matching.optimum import optimum
from privmatch.mechanism.files.read import read_market
from privmatch.mechanism.markets.market import Market


@pytest.mark.parametrize(
    ("name", "supply", "expected"),
    [
        ("00001-00000001.soi", 1000, 11_771.166667),
        ("00001-00000001.soi", 1830, 21_117),
        ("00001-00000002.soi", 1000, 8751.222222),
        ("00001-00000002.toc", 1000, 8875.777778),
        ("00028-00000001.soi", 1000, 5000),
        ("00028-00000001.soi", 3744, 18_045),
        ("old_format/00028-00000001.soi", 1000, 5000),
        ("old_format/00028-00000001.soi", 3744, 18_045),
        ("00019-00000002.toi", 1000, 10_877.909091),
        ("00020-00000003.toi", 50_000, 201_283.8),
        ("00057-00000009.cat", 300_000, 1_652_116),
        ("00009-00000001.soc", 17, 123.666667),
        ("old_format/00009-00000001.soc", 17, 123.666667),
        ("00038-00000008.soi", 1, 50.870748),
        ("00037-00000002.cat", 1, 153),
        ("00039-00000001.cat", 1, 30),
    ],
)
def test_preflib(real_data, name, supply, expected):
    market = read_market(real_data / "preflib" / name, supply).market
    assert optimum(market).value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("year", "expected"), [("2017-2018", 906.5), ("2018-2019", 927)])
def test_student_projects(real_data, best_welfare, year, expected):
    folder = real_data / "wpi"
    capacities = folder / f"{year}_project_capacity.csv"
    market = read_market(folder / f"{year}_student_preference.csv", capacities).market
    assert best_welfare(market) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("size", "minimum"), [(100, 305), (200, 475)])
def test_published_assignment_minima(real_data, size, minimum):
    numbers = (real_data / "assignment" / f"assign{size}.txt").read_text().split()
    costs = np.array(numbers[1:], dtype=int).reshape(size, size)
    best = optimum(Market.of(1 - costs / (costs.max() + 1), 1))
    jobs = best.allocation[:, 0]
    assert sorted(jobs) == list(range(size))
    assert costs[np.arange(size), jobs].sum() == minimum


def test_dublin_north_with_bundles_of_three(real_data, best_welfare):
    market = read_market(real_data / "preflib" / "00001-00000001.soi", 5000).market
    # A single good is worth a third as much in a bundle, and the other two places can only add.
    assert best_welfare(market) / 3 < best_welfare(replace(market, bundle_size=3))
