import numpy as np
import pytest

from benchmarks import peer_mechanisms
from benchmarks.faulty_mechanisms import FAULTY, laplace_sum
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.auditor import audit_privacy

SUBTLE = {
    "noise a tenth short": 300_000,
    "sensitivity of one entry for all": 400_000,
    "signs cancelled in the sensitivity": 1_000_000,
    "one run in 5000 noiseless": 2_000_000,
    "scaled by the largest value": 100_000,
    "noise truncated": 300_000,
    "one entry of 40 underprotected": 60_000,
    "gaussian noise a fifth short, δ = 0.01": 500_000,
    "one run in 100 with tiny noise": 1_000_000,
    "rare overflow on odd sums": 1_000_000,
    "noise skipped for large counts": 60_000,
    "spread of 50 entries follows the data": 100_000,
}


@pytest.mark.parametrize("case", FAULTY, ids=lambda case: case.name)
def test_each_kind_of_fault_is_caught(case):
    assert case.audit(runs=SUBTLE.get(case.name, 30_000)).verdict == Verdict.FAIL


def test_floating_point_leaks_are_sought_only_on_request():
    finding = audit_privacy(laplace_sum, epsilon=1, pair=([0], [1]), runs=100_000)
    assert finding.verdict == Verdict.PASS
    assert finding.measured["epsilon_lower"] > 0.9


def test_a_function_that_ignores_the_generator_is_audited_too():
    own = np.random.default_rng(0)

    def unseeded(data, rng, size):
        return data + own.laplace(scale=0.7, size=(size, 3))

    finding = audit_privacy(unseeded, epsilon=1, search="one", shape=3, runs=60_000)
    assert 1 < finding.measured["epsilon_lower"] < 1 / 0.7


def test_a_small_loss_is_found_among_many_patterns_of_moves():
    finding = audit_privacy(
        peer_mechanisms.svt_4, epsilon=0.1, search="all", shape=10, runs=1_500_000, confidence=0.9
    )
    assert finding.verdict == Verdict.FAIL
    pair = finding.measured["pair"]
    assert np.abs(np.subtract(pair["data"], pair["neighbour"])).max() == 1


def test_a_leak_at_one_threshold_is_found_between_the_candidates():
    def jumps(data, rng, size):
        return 50 * (data[0] > 102) + rng.laplace(size=size)

    finding = audit_privacy(jumps, epsilon=0.1, search="one", shape=1, runs=50_000)
    assert finding.measured["pair"] == {"data": [102], "neighbour": [103]}
    assert finding.verdict == Verdict.FAIL


@pytest.mark.parametrize("pair", [([0], [1]), ([1], [0])])
def test_both_directions_are_tried(pair):
    def one_sided(data, rng, size):
        return data[0] + rng.exponential(10, size)

    measured = audit_privacy(one_sided, epsilon=1, pair=pair, runs=20_000).measured
    assert measured["epsilon_lower"] > 3
    assert measured["pair"][measured["likelier_on"]] == [0]
