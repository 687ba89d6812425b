"""The sampled checks, `privacy` and `privacy-joint`, and the chain that `privacy` starts."""

from dataclasses import replace

import pytest

from privmatch.audit import workers
from privmatch.audit.builtin.auction.trial import TwoBidders
from privmatch.audit.builtin.lookup import FAULTS, MECHANISMS
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.chain import privacy_chain
from privmatch.audit.privacy.exact.shipped.check import check_exact
from privmatch.audit.privacy.sampled.joint import check_joint
from privmatch.audit.privacy.sampled.likelihood import check_sampled
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import Parameters

RATE = 5e-5
"""As in a report. Each test of a sound mechanism fails at most this often."""


def sampled(mechanism, runs, epsilon=1.0, **options):
    parameters = Parameters(epsilon=epsilon)
    return check_sampled(mechanism, parameters, runs=runs, error_rate=RATE, seed=0, **options)


def test_two_million_runs_show_most_of_epsilon():
    found = sampled(MECHANISMS["pmatch"], 2_000_000)
    assert (found.verdict, found.measured["market"]) == (Verdict.PASS, "2 bidders, 1 round")
    assert 0.85 <= found.measured["epsilon_lower"] <= 1


@pytest.mark.parametrize("name", MECHANISMS)
def test_the_compiled_loop_does_what_the_mechanism_does(name):
    found = sampled(MECHANISMS[name], 100_000)
    assert found.measured["compiled_loop"]
    assert 0.5 < found.measured["epsilon_lower"] <= 1


def test_halved_noise_fails():
    found = sampled(FAULTS["halved-noise"], 100_000)
    assert found.verdict == Verdict.FAIL
    assert 1 < found.measured["epsilon_lower"] <= 2


def test_a_mechanism_that_the_loop_does_not_match_is_itself_run():
    found = sampled(FAULTS["close-on-true-load"], 100_000)
    assert (found.verdict, found.measured["compiled_loop"]) == (Verdict.FAIL, False)
    assert found.measured["runs"] == 1_000


def test_a_loop_that_no_longer_fits_the_kernels_is_dropped(monkeypatch):
    monkeypatch.setattr(TwoBidders, "batch", lambda self: None)
    assert not sampled(MECHANISMS["pmatch"], 1_000).measured["compiled_loop"]


@pytest.mark.parametrize("epsilon", [1e-3, 1e5])
def test_a_claim_out_of_reach_is_inconclusive_but_the_code_is_still_tested(epsilon):
    assert sampled(MECHANISMS["pmatch"], 50_000, epsilon).verdict == Verdict.INCONCLUSIVE
    assert sampled(FAULTS["halved-noise"], 50_000, epsilon).verdict == Verdict.FAIL


def test_findings_do_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0)
    posted = MECHANISMS["posted"]
    assert sampled(posted, 250_000, workers=Workers(2)) == sampled(posted, 250_000)


@pytest.mark.parametrize("runs", [99, 1e6, 10**12])
def test_a_bad_number_of_runs_is_refused(runs):
    with pytest.raises(InputError, match="--runs"):
        sampled(MECHANISMS["pmatch"], runs)


@pytest.mark.parametrize(
    ("mechanism", "verdict"),
    [
        (MECHANISMS["pmatch"], Verdict.PASS),
        (MECHANISMS["posted"], Verdict.PASS),
        (FAULTS["evict-on-true-load"], Verdict.FAIL),
        (FAULTS["close-on-true-load"], Verdict.FAIL),
    ],
)
def test_the_others_goods_give_away_a_true_load(mechanism, verdict):
    found = check_joint(mechanism, Parameters(), runs=1_500, error_rate=RATE, seed=0)
    assert (found.id, found.verdict) == ("privacy-joint", verdict)


def test_the_chain_rises_in_sound_code_and_passes_the_claim_in_faulty_code():
    findings = []
    for mechanism in (MECHANISMS["posted"], FAULTS["halved-noise"]):
        findings += [check_exact(mechanism, None, Parameters(), seed=0), sampled(mechanism, 50_000)]
    chart = privacy_chain(findings)
    assert chart.categories == ["posted", "pmatch"]
    sound, faulty = ([series.y[at] for series in chart.series] for at in (0, 1))
    assert sound == sorted(sound)
    assert faulty[3] < faulty[0] < faulty[1] == faulty[2] == 2
    assert privacy_chain([replace(each, id="other") for each in findings]) is None
