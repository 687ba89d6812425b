import json

import pytest

from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.auditor import replay_privacy
from privmatch.audit.testing import assert_jointly_private, assert_private

SEARCH = {"search": "one", "shape": 2, "runs": 8000}


def noisy_sum(data, rng, size):
    return data.sum() + rng.laplace(size=size)


def test_a_true_claim_passes():
    assert assert_private(noisy_sum, epsilon=1, **SEARCH).measured["epsilon_lower"] > 0.5


def test_a_leak_prints_the_witness_and_how_to_replay_it(tmp_path):
    path = tmp_path / "saved" / "witness.json"
    with pytest.raises(AssertionError) as failure:
        assert_private(noisy_sum, epsilon=0.4, witness_path=path, **SEARCH)
    replayed = replay_privacy(noisy_sum, json.loads(path.read_text()))
    assert replayed.verdict == Verdict.FAIL
    assert replayed.measured["event"] in str(failure.value)
    assert f"privmatch privacy {__file__}:noisy_sum --witness {path}" in str(failure.value)


def test_an_audit_without_power_is_not_green():
    with pytest.raises(AssertionError, match="inconclusive"):
        assert_private(noisy_sum, epsilon=30, **SEARCH)


def test_joint_privacy_lets_a_bidder_see_her_own_value(tmp_path):
    def own(data, rng, size):
        return data + 0.01 * rng.random((size, 2))

    options = {"epsilon": 1, "witness_path": tmp_path / "witness.json", **SEARCH}
    assert_jointly_private(own, **options)
    with pytest.raises(AssertionError, match="replay_privacy"):
        assert_jointly_private(lambda data, rng: data[::-1], **options)
