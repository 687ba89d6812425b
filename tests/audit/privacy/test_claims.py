"""Each claim's bounds and bets, against pairs of laws whose loss is known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from privmatch.audit.privacy.claims.concentrated import ConcentratedClaim
from privmatch.audit.privacy.claims.epsilon import EpsilonClaim
from privmatch.audit.privacy.claims.gaussian import GaussianClaim, gaussian_delta
from privmatch.audit.privacy.claims.stated import stated_claim
from privmatch.audit.privacy.sampled.betting.shapes import RANKS, bets_on_ranks
from privmatch.mechanism.errors import InputError

BINS = len(RANKS) + 1


def extreme(claim):
    """P and Q on fine outputs, from which every pair that the claim allows can be simulated.

    No one pair does that for zCDP, so there it is just the Gaussian, which is tight at all orders.
    """
    if isinstance(claim, EpsilonClaim):
        truth = (1 - claim.delta) / (1 + np.exp(-claim.value))
        chances = np.array([claim.delta, truth, 1 - claim.delta - truth, 0])
        return np.array([chances, chances[::-1]])
    cuts = np.concatenate([[-np.inf], np.linspace(-9, 9, 4000), [np.inf]])
    return np.diff(norm.cdf(cuts - claim.strength * np.array([[0.5], [-0.5]])))


def largest_means(bets, laws):
    """Each bet's mean payoff, when every output goes to the bin that pays it best."""
    payoffs = np.exp(bets.log_payoffs).reshape(-1, 2, BINS)
    return np.einsum("bij,io->boj", payoffs, laws / 2).max(axis=2).sum(axis=1)


CLAIMS = [
    *(EpsilonClaim(value, 0.9, delta) for value in (0, 0.1, 1, 5) for delta in (0, 0.05)),
    *(GaussianClaim(value, 0.9) for value in (0, 0.3, 3)),
    *(ConcentratedClaim(value, 0.9) for value in (0, 0.01, 0.5, 4)),
]


@pytest.mark.parametrize("claim", CLAIMS, ids=repr)
def test_no_bet_wins_against_a_true_claim_and_some_win_against_a_false_one(claim):
    bets = bets_on_ranks(claim)
    assert largest_means(bets, extreme(claim)).max() <= 1 + 1e-12
    beyond = claim.at_strength(1.02 * claim.strength + 0.01)
    assert largest_means(bets, extreme(beyond)).max() > 1 + 1e-9


@pytest.mark.parametrize("claim", CLAIMS, ids=repr)
@pytest.mark.parametrize("factor", [0.5, 2])
def test_wealth_is_corrected_for_another_value_of_the_claim(claim, factor):
    bets, other = bets_on_ranks(claim), claim.at_strength(factor * claim.strength + 0.01)
    for at in range(0, len(bets.shares), 7):
        alone = replace(bets, shares=np.where(np.arange(len(bets.shares)) == at, 1, 1e-300))
        payoffs = np.exp(alone.log_wealth(np.eye(2 * BINS), other)).reshape(2, BINS)
        assert (extreme(other).T @ payoffs / 2).max(axis=1).sum() <= 1 + 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_no_bet_wins_against_zcdp_on_a_few_outputs(seed):
    laws = np.random.default_rng(seed).dirichlet([3] * 4, size=2)
    orders = 1 + np.geomspace(1e-4, 200, 4000)[:, None]
    moments = [
        np.logaddexp.reduce(orders * p + (1 - orders) * q, axis=1)
        for p, q in (np.log(laws), np.log(laws[::-1]))
    ]
    rho = (np.max(moments, axis=0) / (orders * (orders - 1)).ravel()).max()
    assert largest_means(bets_on_ranks(ConcentratedClaim(1.0001 * rho, 0.9)), laws).max() <= 1


def test_bounds_approach_the_known_values():
    runs = 10**10

    def bound(claim, likely, unlikely):
        hits = (round(likely * runs), round(unlikely * runs))
        return claim.lower_bound(hits, (runs, runs), 0.001, 0.5)

    assert 0.999 < bound(GaussianClaim(1, 0.9), norm.cdf(-1), norm.cdf(-2)) < 1
    assert 0.999 < bound(EpsilonClaim(1, 0.9, 0.1), 0.1 + np.e / 10, 0.1) < 1
    # Noisy max with exponential noise, on [0, 0] and [1, −1]. Order 2 alone gives 1.38 / 2.
    laws, orders = (
        np.array([[0.5, 0.5], [np.exp(-2) / 2, 1 - np.exp(-2) / 2]]),
        np.arange(1.01, 9, 0.01),
    )
    rho = max(np.log(laws[0] ** a @ laws[1] ** (1 - a)) / (a * (a - 1)) for a in orders)
    assert 0.69 < 0.995 * rho < bound(ConcentratedClaim(1, 0.9), *laws[:, 0]) < rho
    assert bound(GaussianClaim(1, 0.9), 0.3, 0.3) == bound(ConcentratedClaim(1, 0.9), 0.2, 0.3) == 0


def test_the_usual_noise_is_the_least_that_meets_the_claim():
    law, shift = EpsilonClaim(1, 0.9, 1e-6).usual_noise()
    assert (law, 1 / shift) == ("Gaussian", pytest.approx(4.2247, abs=1e-4))
    assert gaussian_delta(1 / 1.8779, np.array(1.0)) == pytest.approx(0.01, rel=1e-3)


def test_the_curves():
    unlikely = np.array([0.01, 0.3, 0.9])
    gaussian = GaussianClaim(1, 0.9).largest_chances(unlikely)
    assert gaussian == pytest.approx(norm.cdf(norm.ppf(unlikely) + 1))
    assert (ConcentratedClaim(0.5, 0.9).largest_chances(unlikely) > gaussian).all()
    pure = np.minimum(np.e * unlikely, 1 - (1 - unlikely) / np.e)
    assert EpsilonClaim(1, 0.9).largest_chances(unlikely) == pytest.approx(pure)


@pytest.mark.parametrize(
    ("values", "delta", "message"),
    [
        ({}, 0, "--epsilon is missing"),
        ({"epsilon": 1, "mu": 1}, 0, "--epsilon and --mu are different"),
        ({"zcdp": 1}, 0.1, "drop --delta"),
        ({"mu": -1}, 0, "--mu is -1"),
    ],
)
def test_a_bad_claim_is_named(values, delta, message):
    with pytest.raises(InputError, match=message):
        stated_claim(values, delta, 0.9)
