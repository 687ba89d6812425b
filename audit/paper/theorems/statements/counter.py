"""Theorem 2.5: the binary counter is private and accurate."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from privmatch.audit.builtin.auction.plain.counter import PlainCounter
from privmatch.audit.paper.as_printed.counter import (
    MisindexedCounter,
    PrintedCounter,
    printed_scale,
)
from privmatch.audit.paper.theorems import errata
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    FalseNeighbour,
    Statement,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.counter import collect_rises, feed_bits, new_counters, tree_levels
from privmatch.mechanism.auction.counter_error import paper_error_bound, tight_error_bound
from privmatch.mechanism.noise import SeededNoise, scale_for

Counter = Callable[[Ints, Ints], tuple[Ints, Ints]]
"""From bits and node noise to the released nodes and the published counts."""

_BETA = 0.05
_COUNTS = "counts"


def _run(
    effort: StatementEffort, noise_share: float = 1, error_share: float = 1
) -> StatementEvidence:
    rng = np.random.default_rng(effort.seed)
    horizons = [*range(1, 34 if effort.quick else 258), *([] if effort.quick else [1023, 1024])]
    cases = [_private(_shipping, noise_share * _scale(each), each, each) for each in horizons]
    for horizon in (7, 100, 1024) * (40 if effort.quick else 1000):
        scale = _scale(horizon)
        # With one good, the paper's E at γ = 2β is this theorem's bound at β.
        bounds = (
            paper_error_bound(scale, horizon, 1, 2 * _BETA),
            tight_error_bound(scale, horizon, 1, _BETA),
        )
        noise = SeededNoise(rng).draw("", scale, (horizon,))
        bits = (rng.random(horizon) < rng.random()).astype(np.int8)
        cases.append(_accurate(_shipping, bits, noise, int(error_share * min(bounds)), _BETA))

    ones, noise = np.ones(8, dtype=np.int8), SeededNoise(rng).draw("", _scale(64), (64,))
    exact = np.zeros(8, dtype=np.int64)
    contrasts = [
        *(
            Contrast(
                "ε-privacy with noise of scale log T/ε, which leaves out one level of the tree",
                _private(_plain(PrintedCounter), printed_scale(horizon, 1), horizon, 1),
                _private(_shipping, _scale(horizon), horizon, 1),
                erratum=errata.MISSING_LEVEL,
            )
            for horizon in (2, 8, 1024)
        ),
        Contrast(
            "accuracy, even without noise, when the noisy node is stored at index j",
            _accurate(_plain(MisindexedCounter), ones, exact, 0),
            _accurate(_shipping, ones, exact, 0),
            erratum=errata.NODE_INDEX,
        ),
        Contrast(
            "the remark that the count is monotone",
            _monotone(_plain(PrintedCounter), noise),
            _monotone(_shipping, noise),
            refutes_statement=False,
            erratum=errata.FALLING_COUNT,
        ),
    ]
    return StatementEvidence(cases, "ε", contrasts)


def _scale(horizon: int) -> float:
    return scale_for(tree_levels(horizon), 1)


def _private(counter: Counter, scale: float, horizon: int, times: int) -> StatementCase:
    """At ε = 1, for a change in any of the first `times` bits. The nodes are linear in the bits."""
    changes = np.eye(times, horizon, dtype=np.int8)
    silence = np.zeros(horizon, dtype=np.int64)
    nodes = max(int(np.abs(counter(bits, silence)[0]).sum()) for bits in changes)
    loss = nodes / Fraction(scale)
    return StatementCase(
        float(1 - loss), {"horizon": horizon, "nodes_moved": nodes, "loss": float(loss)}
    )


def _accurate(
    counter: Counter, bits: Ints, noise: Ints, bound: int, beta: float = 0
) -> StatementCase:
    counts = counter(bits, noise)[1]
    error = int(np.abs(counts - bits.cumsum()).max())
    shown = {"horizon": len(bits), "error": error, "first_counts": counts[:8].tolist()}
    return StatementCase(bound - error, shown, _COUNTS, may_break=beta)


def _monotone(counter: Counter, noise: Ints) -> StatementCase:
    steps = np.diff(counter(np.zeros(len(noise), dtype=np.int8), noise)[1])
    return StatementCase(
        int(steps.min()), {"steps": len(steps), "falls": int((steps < 0).sum())}, _COUNTS
    )


def _shipping(bits: Ints, noise: Ints) -> tuple[Ints, Ints]:
    counter = new_counters(1, tree_levels(len(bits)), len(bits))
    nodes = noise[:, None].copy()
    feed_bits(counter, 0, bits, nodes)
    times, _, risen_to = collect_rises(counter).T
    latest = times.searchsorted(np.arange(1, len(bits) + 1), "right")
    return nodes[:, 0], np.append(0, risen_to)[latest]


def _plain(counter_type: type[PlainCounter]) -> Counter:
    def run(bits: Ints, noise: Ints) -> tuple[Ints, Ints]:
        counter = counter_type(len(bits))
        steps = zip(bits.tolist(), noise.tolist(), strict=True)
        nodes, counts = np.array([(counter.feed(*step), counter.count) for step in steps]).T
        return nodes, counts

    return run


STATEMENTS = [
    Statement(
        "thm-2.5",
        "With noise of scale (⌊log₂ T⌋ + 1)/ε the counter is ε-private in any one bit, and except "
        "with probability β all its counts are within the stated error.",
        "Each bit of each horizon is flipped, and the nodes that move give the exact loss. Random "
        "streams with real noise test the failure rate against β, at the paper's error bound or "
        "the tight one, whichever is less.",
        _run,
        [
            FalseNeighbour("1% less noise", partial(_run, noise_share=0.99)),
            FalseNeighbour("half the error bound", partial(_run, error_share=0.5)),
        ],
    )
]
