"""How often the black-box auditor, with its defaults, catches each faulty mechanism."""

import statistics

from benchmarks.faulty_mechanisms import FAULTY
from benchmarks.measure import at_least, print_table
from privmatch.audit.findings import Verdict

SEEDS = range(10)


def results():
    for case in FAULTY:
        findings = [case.audit(seed=seed) for seed in SEEDS]
        caught = sum(finding.verdict == Verdict.FAIL for finding in findings)
        median = statistics.median(finding.measured["epsilon_lower"] for finding in findings)
        words = f"caught {caught} of {len(SEEDS)}, median bound {median:.2f}"
        yield at_least(case.name, words, caught / len(SEEDS), 0.9)


if __name__ == "__main__":
    print_table(results())
