"""False alarms of the black-box auditor on sound mechanisms.

The confidence is low so that alarms are frequent enough to count. A sound test raises them in at
most a tenth of audits; the target allows for chance in 1,000 of them, at 1 in 1,000 over all rows.
"""

from scipy.stats import binom

from benchmarks.faulty_mechanisms import IDENTICAL, SOUND
from benchmarks.measure import Result, print_table
from privmatch.audit.findings import FALSE_ALARM_RATE, Verdict

AUDITS, RUNS, CONFIDENCE = 1000, 12_000, 0.9


def false_alarms(case, audits, runs=RUNS):
    findings = (case.audit(runs=runs, confidence=CONFIDENCE, seed=seed) for seed in range(audits))
    return sum(finding.verdict == Verdict.FAIL for finding in findings)


def results():
    cases = (*SOUND, IDENTICAL)
    allowed = int(binom.isf(FALSE_ALARM_RATE / len(cases), AUDITS, 1 - CONFIDENCE))
    for case in cases:
        alarms = false_alarms(case, AUDITS)
        words = f"{alarms} alarms in {AUDITS:,} audits"
        target = f"{1 - CONFIDENCE:.1f}, or up to {allowed} alarms by chance"
        yield Result(case.name, words, alarms / AUDITS, target, alarms <= allowed)


if __name__ == "__main__":
    print_table(results())
