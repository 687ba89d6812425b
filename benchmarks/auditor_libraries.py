"""The time that the auditor takes to refute diffprivlib's linear regression, with no pair given."""

import time
import warnings

from benchmarks.measure import Result, print_table
from examples.diffprivlib_models import COLUMNS, regression
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.auditor import audit_privacy

SEEDS, SECONDS = range(5), 60


def results():
    for seed in SEEDS:
        started = time.perf_counter()
        found = audit_privacy(
            regression, epsilon=1, search="replace", columns=COLUMNS, stop_early=True, seed=seed
        )
        seconds = time.perf_counter() - started
        words = f"{found.verdict} after {found.measured['runs']:,} runs, in {seconds:.0f} s"
        met = found.verdict == Verdict.FAIL and seconds <= SECONDS
        yield Result(f"Seed {seed}", words, seconds / SECONDS, f"fail within {SECONDS} s", met)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    print_table(results())
