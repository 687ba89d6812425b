import pytest
from scipy.stats import binom

from benchmarks.faulty_mechanisms import IDENTICAL, SOUND
from privmatch.audit.findings import FALSE_ALARM_RATE, Verdict
from privmatch.audit.privacy.claims import epsilon

CASES = (*SOUND, IDENTICAL)
AUDITS, CONFIDENCE = 30, 0.8
ALLOWED = binom.isf(FALSE_ALARM_RATE / len(CASES), AUDITS, 1 - CONFIDENCE)


def alarms(case):
    findings = (case.audit(runs=2000, confidence=CONFIDENCE, seed=seed) for seed in range(AUDITS))
    return sum(finding.verdict == Verdict.FAIL for finding in findings)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_false_alarms_stay_within_the_confidence(case):
    assert alarms(case) <= ALLOWED


def test_that_count_exposes_a_bound_taken_from_the_wrong_tail(monkeypatch):
    exact = epsilon.epsilon_lower_bound

    def careless(hits, neighbour_hits, runs, error_rate, **options):
        return exact(hits, neighbour_hits, runs, 1 - error_rate, **options)

    monkeypatch.setattr(epsilon, "epsilon_lower_bound", careless)
    assert alarms(SOUND[2]) > ALLOWED


def test_the_runs_behind_the_bound_share_randomness_with_no_other_run():
    draws = []

    def recording(data, rng, size):
        draws.extend(noise := rng.laplace(size=size))
        return data.sum() + noise

    finding = type(IDENTICAL)(recording, "all", 3).audit(runs=20_000)
    confirming = sum(side["runs"] for side in finding.measured["counts"].values())
    searched, confirmed = draws[:-confirming], draws[-confirming:]
    assert len(set(confirmed) - set(searched)) == confirming > len(draws) / 2
