"""Let Hypothesis hunt for the case with the smallest margin."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar
from unittest import mock

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.internal.conjecture.providers import HypothesisProvider
from hypothesis.strategies import SearchStrategy

from audit.ledger.statement import Case, Effort

Input = TypeVar("Input")

METHOD = (
    "Hypothesis searches over small markets and over counter errors within an injected E, through "
    "the shipping code, and steers toward the smallest margin."
)
QUICK_EXAMPLES, FULL_EXAMPLES = 60, 2000


class _ViolationError(Exception):
    """Tells Hypothesis to stop, and to shrink this input."""


def search(
    inputs: SearchStrategy[Input],
    test: Callable[[Input], Case | None],
    effort: Effort,
    cost: int = 1,
) -> list[Case]:
    """The cases that held, then the one that broke, if any.

    `test` gives None for a case that is vacuous or outside the premises. One that takes `cost`
    times the usual time gets that many times fewer inputs.
    """
    held: list[Case] = []
    broken: list[Case] = []

    @hypothesis.seed(effort.seed)
    @hypothesis.settings(
        max_examples=(QUICK_EXAMPLES if effort.quick else FULL_EXAMPLES) // cost,
        phases=[Phase.generate, Phase.target, *([] if effort.quick else [Phase.shrink])],
        database=None,
        deadline=None,
        derandomize=False,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @hypothesis.given(inputs)
    def attempt(drawn: Input) -> None:
        case = test(drawn)
        if case is None:
            return
        if not case.holds:
            broken.append(case)
            raise _ViolationError
        if not broken:
            held.append(case)
        hypothesis.target(-float(case.margin))

    # Hypothesis likes to draw constants from whatever source files are imported, and caches them in
    # the current folder. One seed would then give different cases from one process to the next.
    no_constants = mock.patch.object(HypothesisProvider, "_maybe_draw_constant", _none, create=True)
    with no_constants, suppress(_ViolationError):
        attempt()
    return held + broken[-1:]


def _none(*_: object, **__: object) -> None:
    """Unlike a mock, this keeps no record of its calls."""
