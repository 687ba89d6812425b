"""The certified optimum beside OR-Tools and SciPy, and its growth with the bidders.

``python -m benchmarks.optimum [--preflib FOLDER] [--cpu]``. Each side runs in a process of its own,
and the two must agree on the welfare. Times are medians of three.
"""

import argparse
import json
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.measure import Clock, Result
from benchmarks.min_cost_flow import COST_UNITS, flow_welfare
from privmatch.mechanism.files.read import read_market
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market


def certified_welfare(market: Market) -> float:
    from privmatch.lp.matching.optimum import optimum  # Not in the peer's process.

    return optimum(replace(market, rows=market.stored)).value  # A copy, with nothing cached.


def peer_welfare(market: Market) -> float:
    return flow_welfare(market.stored, market.counts, market.supply)


def assignment_welfare(market: Market) -> float:
    from scipy.optimize import linear_sum_assignment

    return float(market.rows[linear_sum_assignment(market.rows, maximize=True)].sum())


def _time(market: Market, welfare: Callable[[Market], float], clock: Clock) -> tuple[float, float]:
    for goods in (2, 400):  # Leave out the imports, and the loading of compiled code.
        welfare(generate_market("uniform", 400, goods))
    return measure.timed(lambda: welfare(market), clock=clock)


def _compare(
    job: str, ours: tuple[float, float], peer: tuple[float, float], target: float
) -> Result:
    """`ours` and `peer` are each seconds and welfare."""
    if not math.isclose(ours[1], peer[1], rel_tol=10 / COST_UNITS):
        raise RuntimeError(f"{job}: the optimum is {ours[1]}, but the peer found {peer[1]}")
    measured = f"{ours[0]:.3f} s against {peer[0]:.3f} s"
    return measure.at_least(job, measured, peer[0] / ours[0], target)


def beside_peer(
    job: str,
    market: Market,
    clock: Clock,
    target: float,
    peer: Callable[[Market], float] = peer_welfare,
) -> Result:
    sides = (
        measure.in_fresh_process(_time, market, side, clock) for side in (certified_welfare, peer)
    )
    return _compare(job, next(sides), next(sides), target)


def ten_bids_each(bidders: int, goods: int, supply: int, *, rated: bool = False) -> Market:
    """Each bidder values ten goods drawn at random: uniformly, or if `rated` in fifths."""
    from scipy.sparse import coo_array

    rng = np.random.default_rng(0)
    chosen = np.sort(rng.integers(goods - 9, size=(bidders, 10))) + np.arange(10)
    values = rng.random(chosen.size)
    values = np.ceil(5 * values) / 5 if rated else values
    cells = np.repeat(np.arange(bidders), 10), chosen.ravel()
    return Market.of(coo_array((values, cells), shape=(bidders, goods)), supply)


def many_goods(clock: Clock) -> Iterator[Result]:
    for kind in ("correlated", "uniform"):
        for bidders, goods, supply in ((20_000, 500, 30), (5000, 100, 25)):
            market = generate_market(kind, bidders, goods, supply=supply)
            yield beside_peer(f"{bidders:,} × {goods}, {kind}", market, clock, 2)
        for size in (1000, 2000):
            market = generate_market(kind, size, size, supply=1)
            yield beside_peer(
                f"{size:,}², {kind}, beside SciPy", market, clock, 0.5, assignment_welfare
            )
    for supply, rated in product((10, 20), (False, True)):
        job = f"100,000 × 5,000, ten {'ratings' if rated else 'bids'} each, supply {supply}"
        yield beside_peer(job, ten_bids_each(100_000, 5000, supply, rated=rated), clock, 1)


def memory_of_long_tables() -> Iterator[Result]:
    """The peak resident memory of whole commands, against the 8 bytes a cell of a whole table."""
    for bidders, goods, supply in ((100_000, 5000, 20), (20_000, 20_000, 1)):
        market = ten_bids_each(bidders, goods, supply)
        bids, held = market.stored.tocoo(), np.random.default_rng(0).permutation(bidders) % goods
        with tempfile.TemporaryDirectory() as folder:
            files = {
                "bidder,good,value": np.c_[bids.row, bids.col, bids.data],
                "good,capacity": np.c_[np.arange(goods), market.supply],
                "bidder,good": np.c_[np.arange(bidders), held],
            }
            table, seats, allocation = paths = [Path(folder, f"{at}.csv") for at in range(3)]
            for path, (header, rows) in zip(paths, files.items(), strict=True):
                np.savetxt(path, rows, "%.6g", ",", header=header, comments="")
            for words in (["optimum", table], ["verify", table, allocation, "--min-ratio", 0]):
                command = [sys.executable, "-m", "privmatch", *words, "--supply", seats]
                peak = measure.in_fresh_process(measure.peak_resident_memory, command)
                job = f"`{words[0]}` on a long table of {bidders:,} × {goods:,}, GB"
                whole = (
                    f"{peak / 1e6:.0f} MB, where the whole table is {8e-9 * bidders * goods:g} GB"
                )
                yield measure.at_most(job, whole, peak / 1e9, 1)


def whole_commands(market: Market, clock: Clock) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        path, supply = Path(folder) / "values.npy", market.supply[0]
        np.save(path, market.rows[market.row_of])
        command = Path(sys.executable).with_name("privmatch")
        our_words = [command, "optimum", path, "--supply", supply, "--json"]
        peer_words = [sys.executable, "-m", "benchmarks.min_cost_flow", path, supply]
        ours = measure.timed(
            lambda: json.loads(measure.output_of(our_words))["optimum"], clock=clock
        )
        peer = measure.timed(lambda: float(measure.output_of(peer_words)), clock=clock)
    return _compare("10⁶ × 10, whole commands on a .npy file", ours, peer, 3)


def growth(small: Market, large: Market, clock: Clock) -> Iterator[Result]:
    job = "From 10⁵ to 10⁶ bidders"
    short, long = (
        measure.in_fresh_process(_time, each, certified_welfare, clock)[0]
        for each in (small, large)
    )
    yield measure.at_most(f"{job}, time", f"{long:.3f} s against {short:.3f} s", long / short, 15)
    less, more = (measure.peak_memory(certified_welfare, each) / 1e6 for each in (small, large))
    yield measure.at_most(f"{job}, memory", f"{more:.0f} MB against {less:.0f} MB", more / less, 11)


def large_preflib_markets(folder: Path) -> Iterator[tuple[str, Market]]:
    """Each file above 10,000 bidders, with seats for half of them and for all."""
    for path in sorted(folder.glob("*")):
        if path.suffix in {".soc", ".soi", ".toc", ".toi", ".cat"}:
            market = read_market(path, 1).market
            seats = market.bidders // len(market.goods)
            for supply in (seats // 2, seats) if market.bidders > 10_000 else ():
                yield f"{path.name}, supply {supply:,}", read_market(path, supply).market


def results(preflib: Path | None, clock: Clock) -> Iterator[Result]:
    small, large = (generate_market("correlated", bidders, 10) for bidders in (10**5, 10**6))
    yield beside_peer("10⁶ × 10", large, clock, 5)
    yield whole_commands(large, clock)
    yield from many_goods(clock)
    yield from memory_of_long_tables()
    for job, market in large_preflib_markets(preflib) if preflib else ():
        result = beside_peer(job, market, clock, 1)
        quick = float(result.measured.split()[0]) < 1
        yield replace(result, target=f"{result.target}, or under 1 s", met=result.met or quick)
    yield from growth(small, large, clock)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preflib", type=Path, help="a folder of PrefLib files to include")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, for a busy machine")
    given = parser.parse_args()
    if given.preflib and not given.preflib.is_dir():
        parser.error(f"{given.preflib} is not a folder")
    measure.print_table(
        results(given.preflib, measure.cpu_time if given.cpu else time.perf_counter)
    )
