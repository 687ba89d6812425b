"""Trials on two workers beside the same trials on one. It needs two idle cores.

Each side is a whole command, so the second also pays for starting its workers.
"""

import json
import sys
from functools import partial
from pathlib import Path

from benchmarks import peer_mechanisms
from benchmarks.measure import at_least, output_of, print_table, timed

RUNS = 200_000_000


def audit(jobs):
    command = [Path(sys.executable).with_name("privmatch"), "privacy"]
    command += [f"{peer_mechanisms.__file__}:svt_1", "--epsilon", 0.1, "--search", "all"]
    command += ["--shape", 10, "--runs", RUNS, "--jobs", jobs, "--json"]
    return json.loads(output_of(command))["checks"][0]["measured"]


def results():
    (one, alone), (two, shared) = (timed(partial(audit, jobs), repeats=1) for jobs in (1, 2))
    if alone != shared:
        raise SystemExit("The findings on one worker and on two differ.")
    words = f"{two:.1f} s against {one:.1f} s"
    yield at_least(f"A privacy audit of {RUNS:,} runs on two workers", words, one / two, 1.7)


if __name__ == "__main__":
    print_table(results())
