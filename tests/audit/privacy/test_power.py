"""Every planted fault is caught by what it does, and the table can itself fail."""

import pytest

from privmatch.audit.builtin.lookup import FAULTS, MECHANISMS, fault_named
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy import power
from privmatch.audit.privacy.exact.shipped.check import check_exact, replay_witness
from privmatch.audit.privacy.power import check_power
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import Parameters

RARE = "rare-noiseless-run"


@pytest.mark.parametrize("name", [name for name in FAULTS if name != RARE])
def test_the_exact_audit_catches_it_with_a_witness_that_sound_code_passes(name):
    fault = FAULTS[name]
    assert fault.name in MECHANISMS  # Nothing that a check reads names the fault.
    for seed, epsilon in enumerate([1, 0.05, 10 if name == "bundle-as-one-good" else 1000]):
        # A raffle cannot spend an ε of 1,000, even three times over.
        found = check_exact(fault, None, Parameters(epsilon=epsilon), seed=seed)
        assert found.verdict == Verdict.FAIL
        assert replay_witness(found.witness, fault).verdict == Verdict.FAIL
        assert replay_witness(found.witness).verdict == Verdict.PASS


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_fault_is_caught(seed):
    assert check_power(seed=seed, faults={RARE: FAULTS[RARE]}, controls={}).verdict == Verdict.PASS


def test_the_table_shows_which_checks_caught_which_fault():
    faults = {name: FAULTS[name] for name in ("halved-noise", "shared-noise", "close-on-true-load")}
    found = check_power(seed=0, faults=faults, controls={"posted": MECHANISMS["posted"]})
    assert found.verdict == Verdict.PASS
    (table,) = found.tables
    assert table.columns[3:] == ("privacy-exact", "privacy", "noise", "privacy-joint")
    assert [[cell == "caught" for cell in row[3:]] for row in table.rows] == [
        [True, True, False, False],
        [True, False, True, False],
        [True, True, True, True],
        [False, False, False, False],
    ]


def test_a_fault_that_escapes_the_full_runs_and_a_flagged_control_each_fail(monkeypatch):
    """The labels are swapped, so a check that went by names would pass."""
    asked = []

    def unable_to_tell(mechanism, parameters, runs, **options):
        asked.append(runs)
        return Finding("privacy", Verdict.INCONCLUSIVE, "")

    monkeypatch.setattr(power.likelihood, "check_sampled", unable_to_tell)
    monkeypatch.setattr(power, "_FULL", power._Runs(2_000_000, 100, 100))
    sound, faulty = {"halved-noise": MECHANISMS["posted"]}, {"pmatch": FAULTS["halved-noise"]}
    found = check_power(seed=0, faults=sound, controls={})
    assert (found.verdict, found.measured["escaped"]) == (Verdict.FAIL, ["halved-noise"])
    assert asked == [power._SHORT.sampled, 2_000_000]
    found = check_power(seed=0, faults={}, controls=faulty)
    assert (found.verdict, found.measured["controls_flagged"]) == (Verdict.FAIL, ["pmatch"])


def test_an_unknown_fault_lists_the_known_ones():
    with pytest.raises(InputError, match="halved-noise"):
        fault_named("typo")
