"""`--baseline` fails welfare that fell by more than chance, and nothing else."""

import json
from itertools import combinations
from pathlib import Path

import pytest

from privmatch.audit.market import regression
from privmatch.mechanism.posted import defaults
from privmatch.mechanism.posted.pricing import PriceSearch

AUDIT = ("audit", "correlated:6000x5", "--mechanism", "posted", "--check", "welfare", "--jobs", 1)


@pytest.fixture
def baseline(privmatch, tmp_path):
    path = tmp_path / "report.json"
    path.write_text(privmatch(*AUDIT, "--json").out)
    return path


@pytest.fixture
def prices_stuck_at_zero(monkeypatch, baseline):
    monkeypatch.setattr(PriceSearch, "hear", lambda self, demand: None)


def welfare(privmatch, *options):
    return json.loads(privmatch(*AUDIT, "--json", *options).out)["checks"][0]


def edit(path, change):
    document = json.loads(path.read_text())
    change(document["checks"][0])
    path.write_text(json.dumps(document))


@pytest.mark.parametrize("seed", range(4))
def test_unchanged_code_passes_on_any_seed(privmatch, baseline, seed):
    found = welfare(privmatch, "--baseline", baseline, "--seed", seed)
    assert found["verdict"] == "pass"
    assert 0 < found["measured"]["baseline_error_rate"] < 1e-4


@pytest.mark.usefixtures("prices_stuck_at_zero")
def test_lost_welfare_passes_the_floor_and_fails_the_baseline(privmatch, baseline):
    assert welfare(privmatch)["verdict"] == "pass"
    done = privmatch(*AUDIT, "--baseline", baseline)
    assert done.status == 1
    assert "Welfare fell from the baseline's" in done.out


@pytest.mark.parametrize(
    ("trials", "verdict"), [(20, "fail"), (3, "fail"), (1, "inconclusive"), (2, "inconclusive")]
)
@pytest.mark.usefixtures("prices_stuck_at_zero")
def test_a_report_with_only_a_median_and_a_worst_trial_serves(privmatch, baseline, trials, verdict):
    edit(baseline, lambda check: check["measured"].pop("ratios"))
    edit(baseline, lambda check: check["measured"].update(trials=trials))
    assert welfare(privmatch, "--baseline", baseline)["verdict"] == verdict


def test_a_report_of_the_first_release_serves(privmatch, request):
    stored = Path(__file__).parents[2] / "stored" / "reports-v1" / "welfare.json"
    assert welfare(privmatch, "--baseline", stored)["verdict"] == "pass"
    request.getfixturevalue("prices_stuck_at_zero")
    assert welfare(privmatch, "--baseline", stored)["verdict"] == "fail"


def test_a_reserve_that_has_grown_only_on_far_larger_markets_fails(
    privmatch, baseline, monkeypatch
):
    monkeypatch.setattr(defaults, "MOST_GAP_OF_MEAN", 1)
    found = welfare(privmatch, "--baseline", baseline)
    assert (found["verdict"], found["measured"]["ratio"]) == (
        "fail",
        found["measured"]["baseline_ratio"],
    )
    assert found["summary"].startswith("The reserve has grown: for 1,000,000 bidders")


def test_allocating_nothing_fails_against_a_baseline_that_allocated(privmatch, baseline):
    assert privmatch(*AUDIT, "--baseline", baseline, "--epsilon", 0.001).status == 1


def test_a_mechanism_that_the_baseline_lacks_is_inconclusive(privmatch, baseline):
    edit(baseline, lambda check: check.update(mechanism="other"))
    assert welfare(privmatch, "--baseline", baseline)["verdict"] == "inconclusive"


def test_the_baseline_may_be_the_report_that_is_about_to_be_replaced(privmatch, baseline):
    assert privmatch(*AUDIT, "--baseline", baseline, "--out", baseline.parent).status == 0


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda check: check.update(id="privacy"), "no `welfare` check"),
        (lambda check: check["measured"].update(optimum=1.0), "another market"),
        (lambda check: check["measured"].update(lottery_ratio=0.1), "another market"),
        (lambda check: check["measured"].update(ratios="high"), "ratios"),
        (lambda check: check["measured"].update(ratios=[-1.0]), "negative"),
    ],
)
def test_an_unfit_report_is_refused(privmatch, baseline, change, complaint):
    edit(baseline, change)
    done = privmatch(*AUDIT, "--baseline", baseline)
    assert (done.status, done.out) == (2, "")
    assert str(baseline) in done.err
    assert complaint in done.err


def test_a_baseline_that_no_check_would_read_is_refused(privmatch, baseline):
    done = privmatch("audit", "uniform:9x2", "--check", "noise", "--baseline", baseline)
    assert done.status == 2
    assert "--check welfare" in done.err


@pytest.mark.parametrize("level", [0.01, 0.1])
def test_the_error_rate_holds_over_every_order_of_the_trials(level):
    """With unchanged code, every choice of ranks for the earlier trials is equally likely."""
    ranks, alarms = range(11), []
    for earlier in combinations(ranks, 3):
        fresh = [rank for rank in ranks if rank not in earlier]
        alarms.append(regression._least_p_value(fresh, 8, earlier) <= level)
    assert 0 < sum(alarms) <= level * len(alarms)
