"""Early stops, time limits, Ctrl-C and the log. Time is a counter here, and never the clock."""

import json
import signal
import threading
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import auditor_sequential
from benchmarks.faulty_mechanisms import laplace_sum, noise_a_tenth_short
from privmatch import Verdict, Workers, audit_privacy, replay_privacy
from privmatch.audit import workers
from privmatch.audit.privacy import progress
from privmatch.audit.privacy.sampled import pace, stages, subject

SEARCH = {"epsilon": 1, "search": "replace", "bounds": (0, 1)}


def sum_with(scale):
    return lambda data, rng: data.sum() + rng.laplace(scale=scale)


@pytest.mark.parametrize("case", list(auditor_sequential.MEAN_RUNS)[::2])
def test_a_false_claim_is_refuted_in_few_runs(case):
    stated, theirs = auditor_sequential.MEAN_RUNS[case]
    failed, runs = auditor_sequential.audits(stated, range(10))
    assert (failed, runs < 1.5 * theirs) == (10, True)


def test_runs_is_what_was_used():
    calls = []
    found = audit_privacy(
        lambda *a: calls.append(1) or sum_with(0.1)(*a), stop_early=True, **SEARCH
    )
    assert (found.verdict, found.measured["stopped"]) == (Verdict.FAIL, "refuted")
    assert len(calls) == found.measured["runs"] < 1000


@pytest.mark.parametrize("runs", [10, 11, 57, 300, 2001, 4001, 12_000])
@pytest.mark.parametrize("output", [float, str])
def test_no_more_than_runs_are_used(runs, output):
    calls = []

    def noisy(data, rng):
        calls.append(1)
        return output(rng.random())

    for stop_early in (False, True):
        calls.clear()
        found = audit_privacy(noisy, runs=runs, stop_early=stop_early, **SEARCH)
        assert len(calls) == found.measured["runs"] <= runs


def test_the_confirming_runs_stop_early_too(monkeypatch):
    monkeypatch.setattr(stages, "_opening_runs", lambda runs: 0)
    found = audit_privacy(noise_a_tenth_short, stop_early=True, **SEARCH)
    assert (found.verdict, found.measured["runs"] < 800_000) == (Verdict.FAIL, True)
    assert (
        replay_privacy(noise_a_tenth_short, found.witness).measured["counts"]
        == (found.measured["counts"])
    )


def test_an_exception_stops_it_early():
    found = audit_privacy(
        lambda data, rng: rng.random() / int(data[-1] < 1), stop_early=True, **SEARCH
    )
    assert (found.verdict, found.measured["runs"] < 2000) == (Verdict.FAIL, True)


def test_the_witness_of_an_early_stop_passes_once_the_function_is_mended():
    witness = audit_privacy(sum_with(0.1), stop_early=True, **SEARCH).witness
    assert replay_privacy(sum_with(0.1), witness, seed=1).verdict == Verdict.FAIL
    assert replay_privacy(laplace_sum, witness).verdict == Verdict.PASS


def test_the_stop_does_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0)
    here, there = (
        audit_privacy(sum_with(0.5), stop_early=True, workers=Workers(jobs), **SEARCH)
        for jobs in (1, 2)
    )
    assert here == there


def test_a_function_with_its_own_seeded_generator_is_not_copied_to_workers(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0)
    own, draws = np.random.default_rng(0), []

    def noisy(data, rng, size):
        draws.extend(noise := own.laplace(size=size))
        return data.sum() + noise

    found = audit_privacy(noisy, workers=Workers(2), runs=20_000, **SEARCH)
    assert len(set(draws)) == 20_000
    replay_privacy(noisy, found.witness, workers=Workers(2))
    assert len(set(draws)) > 20_000 + found.witness["runs"]


@pytest.fixture
def slow(monkeypatch):
    """Audit a function for which each call takes `each` seconds."""
    clock = SimpleNamespace(now=0.0, time=lambda: clock.now)
    for module in (pace, subject):
        monkeypatch.setattr(module, "time", clock)

    def audit(scale, each, **options):
        def noisy(data, rng):
            clock.now += each(clock.now) if callable(each) else each
            return sum_with(scale)(data, rng)

        return audit_privacy(noisy, **SEARCH, **options), clock.now

    return audit


@pytest.mark.parametrize(
    ("scale", "each", "verdict"),
    [(0.1, 0.04, "fail"), (1, 0.04, "inconclusive"), (1, 7, "inconclusive"), (1, 0.0005, "pass")],
)
def test_seconds_bounds_the_audit_and_is_mostly_used(slow, scale, each, verdict):
    found, seconds = slow(scale, each, seconds=10)
    assert found.verdict == verdict
    assert found.measured["runs"] == round(seconds / each)
    assert seconds <= 10 + each
    assert verdict == "fail" or seconds > 8


@pytest.mark.parametrize("slows_at", [1, 6, 8.5])
def test_the_limit_holds_when_the_function_slows_down(slow, slows_at):
    found, seconds = slow(1, lambda now: 0.0002 if now < slows_at else 0.01, seconds=10)
    assert (found.verdict != Verdict.FAIL, seconds <= 10.01) == (True, True)


def interrupted(scale, after, **options):
    calls = iter(range(10**7))

    def noisy(data, rng):
        if next(calls) == after:
            raise KeyboardInterrupt
        return sum_with(scale)(data, rng)

    with pytest.raises(KeyboardInterrupt) as interrupt:
        audit_privacy(noisy, runs=40_000, **SEARCH, **options)
    return interrupt.value.finding


@pytest.mark.parametrize("after", [5, 4000, 30_000], ids=["screening", "ranking", "confirming"])
def test_ctrl_c_reports_a_leak_and_never_a_pass(after):
    found = interrupted(0.2, after)
    assert (found.verdict, found.measured["stopped"]) == (Verdict.FAIL, "interrupt")
    assert replay_privacy(sum_with(0.2), found.witness).verdict == Verdict.FAIL
    for options in ({}, {"stop_early": True}):
        assert interrupted(1, after, **options).verdict == Verdict.INCONCLUSIVE


def test_ctrl_c_on_the_command_line_writes_the_report(privmatch, tmp_path):
    (tmp_path / "slow.py").write_text(
        "import itertools, signal, time\ncalls = itertools.count()\n"
        "def noisy(data, rng):\n"
        "    if (call := next(calls)) == 50: signal.raise_signal(signal.SIGINT)\n"
        "    if call == 51: time.sleep(1.2)  # Past the time at which Ctrl-C is repeated.\n"
        "    return data.sum() + rng.laplace(scale=0.1)\n"
    )
    options = "--epsilon 1 --search replace --bounds 0:1 --jobs 1 --out".split()  # noqa: SIM905
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(stages, "_LAST_SECONDS", 60)
            done = privmatch("privacy", f"{tmp_path}/slow.py:noisy", *options, tmp_path)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (done.status, "stopped at Ctrl-C" in done.out) == (130, True)
    assert json.loads((tmp_path / "report.json").read_text())["verdict"] == "fail"


def test_a_log_gets_progress_and_each_warning_once(monkeypatch):
    lines, logged = [], threading.Event()
    monkeypatch.setattr(progress, "PAUSES", (0.01,))
    monkeypatch.setattr(
        progress, "print", lambda line, **_: (lines.append(line), logged.set()), raising=False
    )

    def noisy(data, rng):
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        assert logged.wait(60)
        return rng.random()

    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        audit_privacy(noisy, runs=500, **SEARCH)
    assert lines[0].startswith("privmatch: 0 of at most 500 runs after ")
    assert 1 <= len(warned) <= 3  # The first two runs are made outside any task.


@pytest.mark.parametrize("claim", ["epsilon", "mu", "zcdp"])
def test_a_claim_of_zero(claim):
    options = {claim: 0, "pair": ([0], [1]), "runs": 5000, "stop_early": True}
    assert audit_privacy(laplace_sum, **options).verdict == Verdict.FAIL
    assert audit_privacy(lambda data, rng: rng.random(), **options).verdict == Verdict.PASS
    found = audit_privacy(
        lambda data, rng: rng.random(), **options | {"runs": 60, "stop_early": False}
    )
    assert found.verdict == Verdict.INCONCLUSIVE


def test_a_second_ctrl_c_keeps_the_finding():
    calls = iter(range(10**6))

    def noisy(data, rng):
        if next(calls) > 100:
            raise KeyboardInterrupt
        return rng.random()

    with pytest.raises(KeyboardInterrupt) as interrupt:
        audit_privacy(noisy, **SEARCH)
    assert interrupt.value.finding.verdict == Verdict.INCONCLUSIVE
