"""Reading beside pandas, and its growth: ``python -m benchmarks.reading [BIDDERS]``."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, at_most, cpu_time, peak_memory, print_table, timed
from privmatch.mechanism.files.read import read_market

GOODS = 10


def write_market(path: Path, bidders: int) -> Path:
    """Uniform values in the form that `path` names. In PrefLib each bidder has her own line."""
    values = np.random.default_rng(0).random((bidders, GOODS))
    if path.suffix == ".npy":
        np.save(path, values)
    elif path.suffix == ".csv":
        header = ",".join(["id", *(f"good {good + 1}" for good in range(GOODS))])
        table = np.c_[np.arange(bidders), values]
        np.savetxt(path, table, fmt="%d" + ",%.6f" * GOODS, header=header, comments="")
    else:
        header = f"NUMBER ALTERNATIVES: {GOODS}\nNUMBER VOTERS: {bidders}"
        line = "1: " + ",".join(["%d"] * GOODS)
        np.savetxt(path, np.argsort(values, axis=1) + 1, fmt=line, header=header)
    return path


def beside_pandas(folder: Path, bidders: int) -> Iterator[Result]:
    import pandas

    table = pandas.read_csv(write_market(folder / "six.csv", bidders), index_col="id")
    np.ceil(5 * table).clip(1).astype(int).to_csv(folder / "ratings.csv")
    (table / 3).to_csv(folder / "full.csv")
    kinds = {"six": "six decimals", "ratings": "ratings from 1 to 5", "full": "all 17 digits"}
    for name, kind in kinds.items():
        path, scale = folder / f"{name}.csv", (1, 5) if name == "ratings" else (0, 1)
        jobs = partial(read_market, path, 1, scale=scale), partial(pandas.read_csv, path)
        ours, peer = (timed(job, repeats=7)[0] for job in jobs)
        job = f"Reading a CSV of {bidders:,} × {GOODS}, {kind}, beside pandas"
        yield at_most(job, f"{ours:.2f} s against {peer:.2f} s", ours / peer, 3)


def results(folder: Path, bidders: int) -> Iterator[Result]:
    yield from beside_pandas(folder, bidders)
    for form, suffix in (("CSV", "csv"), (".npy", "npy"), ("PrefLib", "soc")):
        paths = [write_market(folder / f"{n}.{suffix}", n) for n in (bidders // 10, bidders)]
        job = f"Reading {form}, {bidders:,} against {bidders // 10:,} bidders"
        few, many = (timed(partial(read_market, path, 1), clock=cpu_time)[0] for path in paths)
        yield at_most(f"{job}: CPU time", f"{many:.3g} s against {few:.3g} s", many / few, 15)
        few, many = (peak_memory(read_market, path, 1) / 1e6 for path in paths)
        yield at_most(f"{job}: memory", f"{many:.0f} MB against {few:.0f} MB", many / few, 11)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(results(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 10**6))
