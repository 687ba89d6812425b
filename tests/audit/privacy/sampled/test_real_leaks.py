"""Faults of the kinds in public bug reports, with the default runs and no pair given."""

import json

import pytest
from scipy.stats import binom

from benchmarks import leaks
from privmatch import Verdict, audit_privacy, replay_privacy
from privmatch.audit.findings import FALSE_ALARM_RATE
from privmatch.audit.privacy.sampled.detectable import POWER

AGES = {"epsilon": 1, "search": "replace", "bounds": (0, 100)}
SHARES = {"epsilon": 1, "search": "add-remove", "bounds": (0, 1)}
TWINS = [
    ("ages_sum_noise_for_one", "ages_sum_right", AGES),
    ("exact_row_count", "checked_sum", None),
    ("step_over_true_n", "step_over_public_n", SHARES | {"delta": 1e-6}),
    ("counts_of_seen_labels", "counts_of_declared_labels", AGES | {"bounds": (0, 2)}),
    ("variance_of_raw_ages", "variance_of_cleaned_ages", AGES | {"dirty": True}),
    ("variance_of_raw_ages", "variance_of_clipped_ages", AGES | {"bounds": (-1e6, 1e6)}),
    ("variance_of_clipped_ages", "variance_of_cleaned_ages", AGES | {"dirty": True}),
    ("sum_lets_nan_through", "sum_drops_nan", AGES | {"bounds": (0, 1), "dirty": True}),
    ("argmax_exponential_noise", "argmax_gumbel_noise", {"zcdp": 0.5, "search": "all", "shape": 3}),
    ("gauss_20_short", "gauss_right", {"mu": 0.2368, "search": "one", "shape": 3}),
    ("gauss_20_short", "gauss_right", {"zcdp": 0.02804, "search": "replace", "bounds": (0, 1)}),
]


@pytest.mark.parametrize("stop_early", [False, True])
@pytest.mark.parametrize(("faulty", "sound", "options"), TWINS)
def test_the_fault_fails_and_replays_and_its_twin_passes(faulty, sound, options, stop_early):
    found = audit_privacy(getattr(leaks, faulty), stop_early=stop_early, **options or SHARES)
    assert found.verdict == Verdict.FAIL
    assert (found.measured["runs"] < 10**6) == stop_early
    witness = json.loads(json.dumps(found.witness, allow_nan=False))
    replayed = replay_privacy(getattr(leaks, faulty), witness)
    assert (replayed.verdict, replayed.measured["counts"]) == (
        Verdict.FAIL,
        found.measured["counts"],
    )
    twin = audit_privacy(getattr(leaks, sound), stop_early=stop_early, **options or AGES)
    assert twin.verdict == Verdict.PASS
    if options:
        assert replay_privacy(getattr(leaks, sound), witness).verdict != Verdict.FAIL


def test_a_bound_is_in_the_claim_s_own_unit():
    true_mu, pair = 1 / (0.8 * leaks.SIGMA), ([0], [1])
    mu = audit_privacy(leaks.gauss_20_short, mu=0.2, pair=pair).measured["mu_lower"]
    rho = audit_privacy(leaks.gauss_20_short, zcdp=0.02, pair=pair).measured["rho_lower"]
    assert 0.95 * true_mu < mu < true_mu
    # No one event shows more than about two thirds of ρ here, so this needs the whole curve.
    assert 0.85 * true_mu**2 / 2 < rho < true_mu**2 / 2


def test_a_pass_says_what_it_would_have_caught():
    options = AGES | {"runs": 200_000}
    found = audit_privacy(leaks.ages_sum_right, **options)
    shortfall, rarest = found.measured["shortfall_caught"], found.measured["rarest_leak_caught"]
    assert f"Laplace noise {shortfall:.0%} too small" in found.summary

    def faulty(scale, giveaway):
        def noisy(data, rng, size):
            return data.sum() + rng.laplace(0, scale, size) * (rng.random(size) >= giveaway)

        return sum(audit_privacy(noisy, **options, seed=s).verdict == "fail" for s in range(8))

    least = binom.ppf(FALSE_ALARM_RATE / 2, 8, POWER)
    assert min(faulty(100 * (1 - shortfall), 0), faulty(100, rarest)) >= least
    assert faulty(100 * (1 - shortfall / 10), rarest / 100) < least


@pytest.mark.parametrize(("delta", "tested"), [(1e-6, False), (0.01, True)])
def test_a_pass_says_whether_delta_was_tested(delta, tested):
    found = audit_privacy(leaks.gauss_right, **SHARES, delta=delta)
    assert (found.verdict, found.measured["delta_tested"]) == (Verdict.PASS, tested)
    assert ("too small to have been tested" in found.summary) != tested


@pytest.mark.parametrize("options", [{}, {"stop_early": True}])
def test_runs_that_would_miss_half_the_noise_are_no_pass(options):
    options = {**SHARES, "delta": 1e-6, **options}
    found = audit_privacy(leaks.gauss_50_short, runs=10_000, **options)
    needed = found.measured["runs_needed"]
    assert found.verdict == Verdict.INCONCLUSIVE
    assert f"--runs {needed} " in found.summary
    assert audit_privacy(leaks.gauss_50_short, runs=needed, **options).verdict == Verdict.FAIL
    assert audit_privacy(leaks.gauss_right, runs=needed, **options).verdict == Verdict.PASS
