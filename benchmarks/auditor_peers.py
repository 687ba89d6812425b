"""The black-box auditor beside DP-Sniper and StatDP, on their 14 mechanisms.

python -m benchmarks.auditor_peers [small|large]
"""

import statistics
import sys
import time

from benchmarks.measure import at_least, at_most, print_table
from benchmarks.peer_mechanisms import CASES, CLAIM
from privmatch.audit.confidence import lower_bound
from privmatch.audit.privacy.auditor import audit_privacy

SMALL, LARGE = 2_600_000, 60_000_000
SEEDS = range(5)


def measure(case, runs, seed):
    """The bound on ε, the CPU seconds inside the mechanism, and the CPU seconds outside it."""
    drawing = 0.0

    def timed(data, rng, size):
        nonlocal drawing
        start = time.process_time()
        outputs = case.function(data, rng, size)
        drawing += time.process_time() - start
        return outputs

    inputs = {"search": case.search, "shape": case.entries}
    start = time.process_time()
    finding = audit_privacy(timed, epsilon=CLAIM, runs=runs, confidence=0.9, seed=seed, **inputs)
    return finding.measured["epsilon_lower"], drawing, time.process_time() - start - drawing


def _median(case):
    bounds = [measure(case, SMALL, seed)[0] for seed in SEEDS]
    median = statistics.median(bounds)
    return median, f"{median:.4f} ({min(bounds):.4f} to {max(bounds):.4f})"


def small():
    ratios = []
    for case in CASES:
        if case.peer:
            median, words = _median(case)
            ratios.append(median / case.peer)
            yield at_least(case.name, f"{words} against {case.peer:g}", ratios[-1], 0.9)
    mean = statistics.geometric_mean(ratios)
    yield at_least("Geometric mean", f"of {len(ratios)} ratios", mean, 1)
    print()
    for case in CASES:
        if not case.peer:
            print(f"{case.name}, with no peer's figure: {_median(case)[1]}", flush=True)


def large():
    above, drawing, own = 0, 0.0, 0.0
    for case in CASES:
        bound, inside, outside = measure(case, LARGE, SEEDS[0])
        above, drawing, own = above + (bound > case.published), drawing + inside, own + outside
        words = f"{bound:.4f} against {case.published:g}"
        yield at_least(case.name, words, bound / case.published, 0.98)
    yield at_least("Above the published bound", f"of {len(CASES)}", above, 10)
    words = f"{own:.0f} s against {drawing:.0f} s of drawing"
    yield at_most("The auditor's own CPU time", words, own / drawing, 4)


if __name__ == "__main__":
    lower_bound(1, 2, 0.1)  # Imports SciPy before any clock starts.
    for name in sys.argv[1:] or ["small", "large"]:
        print_table({"small": small, "large": large}[name]())
        print()
