"""False alarms of the black-box auditor on sound mechanisms.

The confidence is low so that alarms are frequent enough to count. A sound test raises them in at
most a tenth of audits; the target allows for chance in 1,000 of them, at 1 in 1,000 over all rows.

python -m benchmarks.auditor_soundness [arrays|claims]
"""

import sys

from scipy.stats import binom

from benchmarks.faulty_mechanisms import IDENTICAL, SOUND, SOUND_FOR_EACH_CLAIM
from benchmarks.measure import Result, print_table
from privmatch.audit.findings import FALSE_ALARM_RATE, Verdict

AUDITS, CONFIDENCE = 1000, 0.9
TABLES = {
    "arrays": [(case, {"runs": 12_000}) for case in (*SOUND, IDENTICAL)],
    "claims": [
        (case, {"runs": 6_000, "stop_early": stop_early})
        for case in SOUND_FOR_EACH_CLAIM
        for stop_early in (False, True)
    ],
}


def false_alarms(case, audits, **options):
    findings = (case.audit(confidence=CONFIDENCE, seed=seed, **options) for seed in range(audits))
    return sum(finding.verdict == Verdict.FAIL for finding in findings)


def results(table):
    rows = sum(map(len, TABLES.values()))
    allowed = int(binom.isf(FALSE_ALARM_RATE / rows, AUDITS, 1 - CONFIDENCE))
    for case, options in TABLES[table]:
        alarms = false_alarms(case, AUDITS, **options)
        job = case.name + ", stopping early" * options.get("stop_early", False)
        words = f"{alarms} alarms in {AUDITS:,} audits"
        target = f"{1 - CONFIDENCE:.1f}, or up to {allowed} alarms by chance"
        yield Result(job, words, alarms / AUDITS, target, alarms <= allowed)


if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        print_table(results(name))
