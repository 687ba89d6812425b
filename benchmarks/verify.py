"""`privmatch verify` against `privmatch optimum`, as whole commands, on a million bidders."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, at_most, output_of, print_table, timed
from privmatch import generate_market, optimum


def _seconds(*words: object) -> float:
    return timed(partial(output_of, [sys.executable, "-m", "privmatch", *words]), repeats=5)[0]


def results(folder: Path) -> Iterator[Result]:
    market = generate_market("correlated", 10**6, 10)
    best, supply = optimum(market).allocation[:, 0], ("--supply", market.supply[0])
    table, file = folder / "verified.npy", folder / "allocation.csv"
    np.save(table, market.rows[market.row_of])
    base = _seconds("optimum", table, *supply)
    for kind, goods in {
        "optimal": best,
        "shuffled": np.random.default_rng(0).permutation(best),
    }.items():
        rows = (f"{bidder},{good + 1 or ''}\n" for bidder, good in enumerate(goods.tolist(), 1))
        file.write_text("bidder,good\n" + "".join(rows))
        ours = _seconds("verify", table, file, *supply, "--min-ratio", 0)
        figures = f"{ours:.2f} s against {base:.2f} s"
        yield at_most(f"verify against optimum, 10⁶ × 10, {kind}", figures, ours / base, 3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(results(Path(scratch)))
