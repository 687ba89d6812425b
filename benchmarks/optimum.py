"""The certified optimum beside OR-Tools' min-cost flow, and its growth with the bidders.

``python -m benchmarks.optimum [--preflib FOLDER] [--cpu]``. Each side runs in a process of its own,
and the two must agree on the welfare. Times are medians of three.
"""

import argparse
import json
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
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

    return optimum(replace(market)).value  # A copy, so that nothing is cached from the last run.


def peer_welfare(market: Market) -> float:
    return flow_welfare(market.rows, market.counts, market.supply)


def _time(market: Market, ours: bool, clock: Clock) -> tuple[float, float]:
    welfare = certified_welfare if ours else peer_welfare
    welfare(generate_market("uniform", 10, 2))  # Leave the imports out.
    return measure.timed(lambda: welfare(market), clock=clock)


def _compare(job: str, ours: tuple[float, float], peer: tuple[float, float], target: int) -> Result:
    """`ours` and `peer` are each seconds and welfare."""
    if not math.isclose(ours[1], peer[1], rel_tol=10 / COST_UNITS):
        raise RuntimeError(f"{job}: the optimum is {ours[1]}, but OR-Tools found {peer[1]}")
    measured = f"{ours[0]:.3f} s against {peer[0]:.3f} s"
    return measure.at_least(job, measured, peer[0] / ours[0], target)


def beside_peer(job: str, market: Market, clock: Clock, target: int) -> Result:
    ours, peer = (measure.in_fresh_process(_time, market, side, clock) for side in (True, False))
    result = _compare(job, ours, peer, target)
    if target > 1:
        return result
    return replace(result, target=f"{result.target}, or under 1 s", met=result.met or ours[0] < 1)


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
    short, long = (measure.in_fresh_process(_time, each, True, clock)[0] for each in (small, large))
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
    for kind in ("correlated", "uniform"):
        yield beside_peer(f"5,000 × 100, {kind}", generate_market(kind, 5000, 100), clock, 1)
    for job, market in large_preflib_markets(preflib) if preflib else ():
        yield beside_peer(job, market, clock, 1)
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
