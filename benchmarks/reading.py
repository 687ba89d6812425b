"""How reading grows with the bidders: ``python -m benchmarks.reading [BIDDERS]``."""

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


def results(folder: Path, bidders: int) -> Iterator[Result]:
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
