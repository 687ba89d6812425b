import json
from dataclasses import replace
from fractions import Fraction

import pytest

from privmatch.audit.builtin.lookup import MECHANISMS, profile_of
from privmatch.audit.findings import Verdict
from privmatch.audit.paper.lower_bounds import least_loss
from privmatch.audit.paper.lower_bounds.attacks import check_attack
from privmatch.audit.paper.lower_bounds.gadget import check_gadget
from privmatch.audit.paper.lower_bounds.lower_bound import check_lower_bound, check_spy_value
from privmatch.audit.paper.lower_bounds.reductions import REDUCTIONS
from privmatch.audit.paper.lower_bounds.response import check_theta, randomised_response
from privmatch.lp.bounds.spy_program import SpyProgram

RATE = 1e-4
each_reduction = pytest.mark.parametrize("reduction", REDUCTIONS, ids=lambda each: each.id)


def noiseless(mechanism):
    class Noiseless(type(mechanism)):
        def run(self, market, calibration, coins, noise):
            return mechanism.run(
                market, calibration, coins, profile_of(mechanism).no_noise(calibration)
            )

    return Noiseless()


def attack(reduction, mechanisms, epsilon=1.0):
    return check_attack(reduction, mechanisms, epsilon, markets=3, seed=0, error_rate=RATE)


@each_reduction
def test_the_optimum_is_reconstructed_and_our_mechanisms_are_not(reduction):
    finding = attack(reduction, list(MECHANISMS.values()))
    assert finding.verdict == Verdict.PASS
    assert finding.measured["optimum_reconstructed"] == 1
    assert finding.measured["reconstructed"].keys() == MECHANISMS.keys()
    assert finding.measured["untested"] == ["posted", "raffle"] * reduction.reads_own_good
    assert ("does not test posted" in finding.summary) == reduction.reads_own_good


@pytest.mark.parametrize("name", MECHANISMS)
@each_reduction
def test_an_attack_fails_a_mechanism_without_noise(reduction, name):
    # With a copy for everyone, a sale publishes nothing that could leak.
    silent = name in ("posted", "raffle") and reduction.reads_own_good
    verdict = attack(reduction, [noiseless(MECHANISMS[name])]).verdict
    assert verdict == (Verdict.INCONCLUSIVE if silent else Verdict.FAIL)


@each_reduction
def test_an_attack_that_the_optimum_would_survive_is_inconclusive(reduction):
    assert attack(reduction, [MECHANISMS["pmatch"]], epsilon=12).verdict == Verdict.INCONCLUSIVE


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (1.3, "fail"), (0.7, "fail")])
@pytest.mark.parametrize("delta", [0, 0.1])
def test_theta_is_attained_by_randomised_response_at_the_right_epsilon_only(factor, verdict, delta):
    def response(bits, epsilon, delta, rng):
        return randomised_response(bits, epsilon * factor, delta, rng)

    finding = check_theta(1, delta, 0.01, bits=10**5, seed=0, error_rate=RATE, response=response)
    assert finding.verdict == verdict


@pytest.mark.parametrize(
    ("epsilon", "delta", "verdict"),
    [(1, 1, "not-applicable"), (1, 1 - 1e-9, "inconclusive"), (20, 0, "inconclusive")],
)
def test_a_theta_too_small_to_see_is_not_a_pass(epsilon, delta, verdict):
    assert check_theta(epsilon, delta, 0.01, bits=10**3, seed=0, error_rate=RATE).verdict == verdict


@pytest.mark.parametrize("epsilon", [1, 20])
def test_theta_fails_when_the_best_mechanism_beats_it(epsilon, monkeypatch):
    true = least_loss.least_loss
    monkeypatch.setattr(
        "privmatch.audit.paper.lower_bounds.response.least_loss", lambda *given: 0.99 * true(*given)
    )
    finding = check_theta(epsilon, 0, 0.01, bits=10**3, seed=0, error_rate=RATE)
    assert finding.verdict == Verdict.FAIL


def test_the_lower_bound_is_exact():
    finding = check_lower_bound()
    assert finding.verdict == Verdict.PASS
    assert finding.measured["primal"] == finding.measured["dual"] == "159/256"


def test_a_wrong_program_fails_the_lower_bound_the_gadget_and_the_spy_value(monkeypatch):
    listed = SpyProgram.allocations

    def leakier(self):
        return [(welfare, max(right, Fraction(3, 4))) for welfare, right in listed(self)]

    small = [SpyProgram.of(2)]
    assert check_gadget(small).verdict == check_spy_value([1, 9]).verdict == Verdict.PASS
    monkeypatch.setattr(SpyProgram, "allocations", leakier)
    assert check_lower_bound().verdict == Verdict.FAIL
    assert check_gadget(small).verdict == Verdict.FAIL
    assert check_spy_value([1, 9]).verdict == Verdict.FAIL


def test_an_infeasible_program_is_not_a_pass():
    program = replace(SpyProgram.of(2), loss=Fraction(-1))
    assert check_lower_bound([program]).verdict == Verdict.NOT_APPLICABLE


def test_an_overstated_bound_fails_against_the_best_mechanism(monkeypatch):
    assert least_loss.check_least_loss(1, 0, quick=True).verdict == Verdict.PASS
    true = least_loss.linear_least_loss
    monkeypatch.setattr(least_loss, "linear_least_loss", lambda *given: 1.001 * true(*given))
    assert least_loss.check_least_loss(1, 0, quick=True).verdict == Verdict.FAIL


def test_the_program_and_the_formula_use_the_same_delta():
    assert least_loss.check_least_loss(1, 1 - 3e-12, quick=True).verdict == Verdict.PASS


def test_the_command_takes_any_constants(privmatch):
    constants = ["--supply", 3, "--spy-value", "0.5", "--loss", "1/16", "--spread", 0]
    result = privmatch("bounds", "--quick", "--json", "--strict", "--jobs", 1, *constants)
    checks = {check["id"]: check["measured"] for check in json.loads(result.out)["checks"]}
    assert result.status == 0
    assert checks["lower-bound"]["primal"] == checks["lower-bound"]["dual"] == "1/2"
    assert checks["spy-value"] == {"spy_value": "1/2", "loss_times_supply_plus_one": "1/8"}
