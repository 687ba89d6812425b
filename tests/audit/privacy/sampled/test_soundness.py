import pytest
from scipy.stats import binom

from benchmarks.faulty_mechanisms import IDENTICAL, SOUND, SOUND_FOR_EACH_CLAIM
from privmatch.audit.findings import FALSE_ALARM_RATE, Verdict
from privmatch.audit.privacy.claims import epsilon
from privmatch.audit.privacy.sampled.betting import running
from privmatch.audit.privacy.sampled.runner import Runner

CASES = (*SOUND, IDENTICAL, *SOUND_FOR_EACH_CLAIM[3:])
AUDITS, CONFIDENCE = 30, 0.8
ALLOWED = binom.isf(FALSE_ALARM_RATE / (2 * len(CASES)), AUDITS, 1 - CONFIDENCE)


def alarms(case, **options):
    options |= {"runs": 2000, "confidence": CONFIDENCE}
    return sum(case.audit(seed=seed, **options).verdict == Verdict.FAIL for seed in range(AUDITS))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_false_alarms_stay_within_the_confidence(case):
    assert alarms(case) <= ALLOWED


@pytest.mark.parametrize("case", SOUND_FOR_EACH_CLAIM, ids=lambda case: case.name)
def test_they_do_when_the_audit_stops_early(case):
    assert alarms(case, stop_early=True) <= ALLOWED


def test_that_count_exposes_bets_that_have_seen_their_runs(monkeypatch):
    settle = running._Account.settle
    monkeypatch.setattr(
        running._Account, "settle", lambda self, scores, sides: settle(self, 1 - 2.0 * sides, sides)
    )
    assert alarms(SOUND_FOR_EACH_CLAIM[5], stop_early=True) > ALLOWED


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


def test_no_two_bets_share_randomness():
    draws = []

    def recording(data, rng, size):
        noise = rng.laplace(size=size)
        draws.extend(noise if runners[-1].stage in ("Betting", "Confirming") else [])
        return data.sum() + noise

    runners, run = [], Runner.learn_shape
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Runner, "learn_shape", lambda self, p: runners.append(self) or run(self, p))
        type(IDENTICAL)(recording, "one", 3).audit(runs=30_000, stop_early=True)
    assert len(set(draws)) == len(draws) > 15_000
