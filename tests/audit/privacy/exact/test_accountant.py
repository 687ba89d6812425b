"""The accountant against closed forms, and against dp-accounting's own mechanisms."""

import math

import numpy as np
import pytest
from dp_accounting.pld import privacy_loss_distribution as reference
from scipy.special import ndtri
from scipy.stats import binomtest

from privmatch.audit.privacy.claims.stated import stated_claim
from privmatch.audit.privacy.exact.accountant import delta_at, loss
from privmatch.audit.privacy.exact.laws import (
    Geometric,
    Laplace,
    Normal,
    Options,
    Steps,
    WholeNormal,
)
from privmatch.audit.privacy.exact.terms import Term


def claim(delta=0.0, **value):
    return stated_claim(value, delta, 0.999)


def moved(law, by):
    return Term(law, law, by)


def choice(*chances):
    return Term(*(Options.of(np.log([1 - each, each]), "") for each in chances))


RESPONSE = choice(1 / (1 + math.e), math.e / (1 + math.e))
MIXTURES = {
    "laplace": (
        {moved(Laplace(), 0.1): 100},
        lambda: reference.from_laplace_mechanism(10).self_compose(100),
    ),
    "laplace and normal": (
        {moved(Laplace(), 0.5): 1, moved(Normal(), 0.1): 4},
        lambda: reference.from_laplace_mechanism(2).compose(reference.from_gaussian_mechanism(5)),
    ),
    "geometric": (
        {moved(Geometric(8.0), 3): 20},
        lambda: reference.from_discrete_laplace_mechanism(1 / 8, 3).self_compose(20),
    ),
    "whole normal": (
        {moved(WholeNormal(1.5), 2): 1},
        lambda: reference.from_discrete_gaussian_mechanism(1.5, 2),
    ),
}


@pytest.mark.parametrize(("terms", "theirs"), MIXTURES.values(), ids=MIXTURES)
def test_a_mixture_is_tight_at_the_reference_epsilon(terms, theirs):
    epsilon = theirs().get_epsilon_for_delta(1e-6)
    assert loss(claim(1e-6, epsilon=epsilon), terms) == pytest.approx(epsilon, rel=3e-4)
    assert loss(claim(1e-6, epsilon=epsilon), terms) <= epsilon
    assert loss(claim(1e-6, epsilon=0.999 * epsilon), terms) > 0.999 * epsilon
    assert delta_at(epsilon, terms) == pytest.approx(1e-6, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "delta", "terms", "tight"),
    [
        ("epsilon", 0, {moved(Laplace(), 0.1): 7, RESPONSE: 2}, 2.7),
        ("epsilon", 1e-3, {moved(Laplace(), 1): 1}, 1 + 2 * math.log(1 - 1e-3)),
        ("epsilon", 0.01, {RESPONSE: 1}, math.log(math.e - 0.01 * (1 + math.e))),
        ("mu", 0, {moved(Normal(), 0.3): 1, moved(Normal(), 0.2): 4}, 0.5),
        ("mu", 0, {moved(Laplace(), 1): 1}, -2 * ndtri(math.exp(-0.5) / 2)),
        ("mu", 0, {RESPONSE: 1}, -2 * ndtri(1 / (1 + math.e))),
        ("zcdp", 0, {moved(Normal(), 1): 1, moved(WholeNormal(2.0), 1): 1}, 0.625),
        ("zcdp", 0, {moved(Laplace(), 1): 3}, 3 * math.exp(-1)),
        ("mu", 0, {moved(Normal(), 12): 1, moved(Laplace(), 0.01): 1}, 12.00001),
        ("mu", 0, {choice(1e-10, 1e-30): 1}, ndtri(1e-10) - ndtri(1e-30)),
        ("zcdp", 0, {moved(Laplace(), 1e-5): 1}, 5e-11),
        ("zcdp", 0, {choice(1e-3, 1e-4): 1}, 0.165331),
        ("zcdp", 0, {RESPONSE: 1}, math.tanh(0.5)),
    ],
)
def test_a_tight_claim_holds_and_a_smaller_one_does_not(kind, delta, terms, tight):
    assert loss(claim(delta, **{kind: tight}), terms) <= tight
    assert loss(claim(delta, **{kind: 0.999 * tight}), terms) > 0.999 * tight


def test_a_value_that_only_one_side_can_give_counts_toward_delta_either_way_round():
    narrow, wide = Steps((0.0, 1.0), (0.0,)), Steps((0.0, 1.25), (0.0,))
    for term in (Term(narrow, wide), Term(wide, narrow)):
        assert delta_at(1, {term: 2}) == pytest.approx(1 - 0.8**2)
        for unmet in (claim(epsilon=9), claim(0.35, epsilon=9), claim(mu=9), claim(zcdp=9)):
            assert loss(unmet, {term: 2}) == math.inf


@pytest.mark.parametrize(
    "law",
    [
        Laplace(),
        Laplace(1, 2, 0.5, 4),
        Normal(),
        Geometric(1.5),
        WholeNormal(1.2),
        Steps((-2.0, 0.0, 0.0, 3.0), (0.0, 5.0, -1.0)),
        Options.of(np.array([0, -np.inf, 1]), ""),
    ],
)
def test_a_law_draws_what_its_chances_say(law):
    edges = np.unique([-np.inf, *law.knots(), *np.arange(-3.5, 4), np.inf])
    chances, draws = np.exp(law.log_chances(edges)), law.sample(np.random.default_rng(0), 50_000)
    assert chances.sum() == pytest.approx(1)
    counts = np.bincount(edges.searchsorted(draws) - 1, minlength=len(chances))
    for count, chance in zip(counts, chances, strict=True):
        assert binomtest(count, len(draws), chance).pvalue > 1e-6 / len(chances)


@pytest.mark.parametrize("count", [100, 200, 1000])
def test_more_loss_never_shows_a_smaller_mu(count):
    assert loss(claim(mu=2), {moved(Laplace(), 1): count}) >= 0.86 * math.sqrt(count)
