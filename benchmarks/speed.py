"""Every speed and memory target: ``python -m benchmarks.speed [PREFLIB_FOLDER]``.

It needs two idle cores.
"""

import sys
import tempfile
import time
from itertools import chain
from pathlib import Path

from benchmarks import mechanisms, optimum, reading, verify, workers
from benchmarks.measure import print_table

if __name__ == "__main__":
    preflib = Path(sys.argv[1]) if sys.argv[1:] else None
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            chain(
                optimum.results(preflib, time.perf_counter),
                mechanisms.results(),
                workers.results(),
                verify.results(Path(scratch)),
                reading.results(Path(scratch), 10**6),
            )
        )
