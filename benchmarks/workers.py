"""Trials on two workers beside the same trials on one. It needs two idle cores.

Each side is a whole command, so the second also pays for starting its workers.
"""

import json
import sys
from functools import partial
from pathlib import Path

from benchmarks import peer_mechanisms
from benchmarks.measure import at_least, output_of, print_table, timed

RUNS, TRIALS = 200_000_000, 240

JOBS = {
    f"A privacy audit of {RUNS:,} runs": [
        *("privacy", f"{peer_mechanisms.__file__}:svt_1", "--epsilon", 0.1),
        *("--search", "all", "--shape", 10, "--runs", RUNS),
    ],
    f"{TRIALS} trials of posted on 200,000 × 10": [
        *("audit", "correlated:200000x10", "--mechanism", "posted"),
        *("--check", "welfare", "--trials", TRIALS),
    ],
}


def findings(words, jobs):
    command = [Path(sys.executable).with_name("privmatch"), *words, "--jobs", jobs, "--json"]
    return json.loads(output_of(command))["checks"][0]["measured"]


def result(job):
    runs = (timed(partial(findings, JOBS[job], jobs), repeats=1) for jobs in (1, 2))
    (one, alone), (two, shared) = runs
    if alone != shared:
        raise SystemExit("The findings on one worker and on two differ.")
    return at_least(f"{job}, on two workers", f"{two:.1f} s against {one:.1f} s", one / two, 1.7)


def results():
    return map(result, JOBS)


if __name__ == "__main__":
    print_table(results())
