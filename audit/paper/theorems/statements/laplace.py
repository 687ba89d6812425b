"""Theorem A.1 and Lemma A.3: Laplace noise, alone and under adaptive composition."""

import math
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np
from hypothesis import strategies as st

from privmatch.audit.confidence import epsilon_lower_bound_fixed
from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.paper.theorems.search import search
from privmatch.audit.paper.theorems.statement import (
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.mechanism.auction.counter_error import sum_tail
from privmatch.mechanism.noise import SeededNoise, scale_for

_STEPS = 3
_EPSILONS = (1.0, 0.1, 0.7, 3.0)

Query = tuple[int, int]
"""A count's distance above a threshold on the first database, and its change on the second."""


def _laplace(
    effort: StatementEffort, stated_share: float = 1, drawn_share: float = 1
) -> StatementEvidence:
    settings = list(product((1, 3, 7), _EPSILONS))
    noise, runs = SeededNoise(effort.seed), 100_000 if effort.quick else 4_000_000
    cases = []
    for sensitivity, epsilon in settings:
        scale = stated_share * scale_for(sensitivity, epsilon)
        outputs = range(-2, sensitivity + 3)
        exact = max(abs(abs(y) - abs(y - sensitivity)) for y in outputs) / Fraction(scale)
        # An output of at least Δ is the event whose chances differ the most.
        hits, other_hits = (
            int((truth + noise.draw("", drawn_share * scale, (runs,)) >= sensitivity).sum())
            for truth in (sensitivity, 0)
        )
        rate = effort.error_rate / len(settings)
        sampled = epsilon_lower_bound_fixed(hits, runs, other_hits, runs, rate)
        shown = {"sensitivity": sensitivity, "epsilon": epsilon, "loss": float(exact)}
        margin = Fraction(epsilon) - max(exact, Fraction(sampled))
        cases.append(StatementCase(float(margin), {**shown, "sampled_loss": sampled}))
    shown_share = min(case.shown["sampled_loss"] / case.shown["epsilon"] for case in cases)
    return StatementEvidence(cases, "ε", measured={"least_share_of_epsilon_sampled": shown_share})


def _composition(effort: StatementEffort, noise_share: float = 1) -> StatementEvidence:
    queries = st.tuples(st.integers(-4, 4), st.integers(-3, 3))
    trees = st.lists(queries, min_size=2**_STEPS - 1, max_size=2**_STEPS - 1)
    # Counts that all move further into one tail lose the whole of ε.
    corners = [(epsilon, [(0, -1)] * (2**_STEPS - 1)) for epsilon in _EPSILONS]
    inputs, test = st.tuples(st.sampled_from(_EPSILONS), trees), partial(_composed, noise_share)
    return StatementEvidence(search(inputs, test, effort, corners=corners), "ε")


def _composed(noise_share: float, drawn: tuple[float, list[Query]]) -> StatementCase | None:
    """The adversary asks the query at a tree's root, and then the one that each answer leads to."""
    epsilon, tree = drawn
    views = []
    for answers in product((0, 1), repeat=_STEPS):
        node, asked = 1, []
        for answer in answers:
            asked.append((answer, *tree[node - 1]))
            node = 2 * node + answer
        views.append(asked)
    distance = max(sum(abs(change) for *_, change in view) for view in views)
    if not distance:
        return None
    scale = noise_share * scale_for(1, Fraction(epsilon) / distance)

    def log_chance(answer: int, above: int) -> float:
        """Of the answer to whether a count this far above the threshold is so after noise."""
        rare = sum_tail(1, scale, above - 1 if above > 0 else -above)
        return math.log(1 - rare if answer == (above > 0) else rare)

    ratios = [
        sum(
            log_chance(answer, above) - log_chance(answer, above + by) for answer, above, by in view
        )
        for view in views
    ]
    loss = float(np.abs(ratios).max())
    shown = {"epsilon": epsilon, "queries": tree, "distance": distance, "loss": loss}
    return StatementCase(epsilon - loss + TOLERANCE, shown)


STATEMENTS = [
    Statement(
        "thm-A.1",
        "Laplace noise of scale Δ/ε makes a query of sensitivity Δ ε-private.",
        "For the discrete noise that ships: the exact likelihood ratio at the scale that it rounds "
        "to, and a confidence lower bound on ε from its samples.",
        _laplace,
        [
            FalseNeighbour("1% less noise", partial(_laplace, stated_share=0.99)),
            FalseNeighbour(
                "a sampler with 10% less noise than it was asked for",
                partial(_laplace, drawn_share=0.9),
            ),
        ],
    ),
    Statement(
        "lem-A.3",
        "Queries that are each ε/Δ-private are ε-private together, even if chosen adaptively, "
        "while the databases' distances add up to at most Δ.",
        "Hypothesis searches over adaptive adversaries of three noisy threshold queries; the "
        "likelihood ratio of each view comes from the exact tails of the noise.",
        _composition,
        [
            FalseNeighbour("1% less noise", partial(_composition, noise_share=0.99)),
        ],
    ),
]
