"""The `noise` check, and the tests of the law behind it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, dlaplace

from privmatch.audit.builtin.lookup import FAULTS, MECHANISMS
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.noise.check import check_noise
from privmatch.audit.privacy.noise.law_tests import independence, law, weigh
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.noise import SecureNoise, SeededNoise
from privmatch.mechanism.parameters import Parameters

RATE = 1e-6


def p_value(values, scale):
    given = {"x": values}, {"x": scale}
    return weigh([*law(*given), *independence(*given)]).p_value


def drawn(scale, seed=0, runs=1_500):
    return dlaplace(1 / scale).rvs((runs, 6), random_state=seed)


def noise(mechanism, runs=400, **options):
    return check_noise(mechanism, Parameters(), runs=runs, error_rate=RATE, seed=0, **options)


def test_false_alarms_keep_to_the_error_rate():
    scales = np.geomspace(0.05, 500, 200)
    alarms = sum(p_value(drawn(s, seed, 200), s) <= 0.05 for seed, s in enumerate(scales))
    assert alarms <= binom.isf(RATE, len(scales), 0.05)


def test_one_run_without_noise_is_enough():
    values = drawn(200)
    values[17] = 0
    assert p_value(values, 200) < RATE


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: drawn(0.7 * 20),
        lambda x: drawn(1.3 * 20),
        lambda x: np.random.default_rng(0).normal(0, x.std(), x.shape).round().astype(int),
        lambda x: x.clip(-55, 55),
        lambda x: x // 2 * 2,
        np.abs,
        lambda x: np.c_[x[:, :5], -x[:, 0]],
        lambda x: np.abs(x[:, :1]) * np.sign(x),
        lambda x: np.repeat(x[::2], 2, axis=0),
    ],
    ids=["narrow", "wide", "normal", "clipped", "even", "sign", "mirror", "size", "repeated"],
)
def test_another_law_or_dependence_is_rejected(spoil):
    assert p_value(drawn(20), 20) > RATE
    assert p_value(spoil(drawn(20)), 20) < RATE


@pytest.mark.parametrize("name", ["pmatch-multiplicative", "posted"])
def test_sound_noise_passes_with_the_same_finding_each_time(name):
    found = noise(MECHANISMS[name], 200)
    assert found.verdict == Verdict.PASS
    assert found == noise(MECHANISMS[name], 200)


@pytest.mark.parametrize("name", ["shared-noise", "rare-noiseless-run", "no-threshold-noise"])
def test_noise_that_is_drawn_but_not_used_fails(name):
    assert noise(FAULTS[name], secure=None).verdict == Verdict.FAIL


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_a_run_at_another_scale_than_it_states_fails(factor):
    class Rescaled(PMatch):
        def run(self, market, calibration, coins, source):
            other = replace(calibration, noise_scale=factor * calibration.noise_scale)
            return super().run(market, other, coins, source)

    assert noise(Rescaled(), secure=None).verdict == Verdict.FAIL


class NarrowSecureNoise(SecureNoise):
    def draw(self, stream, scale, shape):
        return super().draw(stream, 0.7 * scale, shape)


@pytest.mark.parametrize("secure", [NarrowSecureNoise, lambda: SeededNoise(0)])
def test_a_secure_sampler_that_is_narrow_or_repeats_itself_fails(secure):
    found = noise(MECHANISMS["pmatch"], secure=secure)
    assert found.verdict == Verdict.FAIL
    assert "secure sampler" in found.summary


def test_a_secure_sampler_that_cuts_only_large_noise_fails():
    class Cut(SeededNoise):
        def __init__(self):
            super().__init__(next(seeds))

        def draw(self, stream, scale, shape):
            return super().draw(stream, scale, shape).clip(-1000, 1000)

    seeds = iter(range(9))
    options = {"runs": 100, "error_rate": 1e-6, "seed": 0, "secure": Cut}
    found = check_noise(MECHANISMS["pmatch"], Parameters(), **options)
    assert found.verdict == "fail"
    assert "a scale of 1e+09" in found.summary
