"""Let Hypothesis hunt for the case with the smallest margin."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from typing import TypeVar

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.strategies import SearchStrategy

from privmatch.audit.paper.theorems.statement import StatementCase, StatementEffort
from privmatch.audit.thread_patch import patched_on_this_thread

Input = TypeVar("Input")

METHOD = (
    "Hypothesis searches over small markets and over counter errors within an injected E, through "
    "the shipping code, and steers toward the smallest margin. Chosen cases at the edge of the "
    "bound are always tried."
)
QUICK_EXAMPLES, FULL_EXAMPLES = 60, 2000
_PROVIDER = "hypothesis.internal.conjecture.providers.HypothesisProvider"
_ONE_SEARCH = threading.RLock()


class _ViolationError(Exception):
    """Tells Hypothesis to stop, and to shrink this input."""


def search(
    inputs: SearchStrategy[Input],
    test: Callable[[Input], StatementCase | None],
    effort: StatementEffort,
    cost: int = 1,
    corners: Iterable[Input] = (),
) -> list[StatementCase]:
    """The cases of `corners`, those drawn that held, and then the one that broke, if any.

    `test` gives None for a case that is vacuous or outside the premises. One that takes `cost`
    times the usual time gets that many times fewer inputs.
    """
    chosen = [case for case in map(test, corners) if case is not None]
    held: list[StatementCase] = []
    broken: list[StatementCase] = []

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

    with _no_constants(), suppress(_ViolationError):
        attempt()
    return chosen + held + broken[-1:]


@contextmanager
def _no_constants() -> Iterator[None]:
    """Hypothesis draws constants from whatever is imported, and caches them in the current folder.

    One seed would then give other cases in another process. It has no setting for this. Should the
    private name go, searches still run, and only their repeatability is lost.

    The patch is on a class that all threads share. So searches take turns, lest one undo another's
    patch, and it spares every other thread, which may be running tests of its own.
    """
    with _ONE_SEARCH, ExitStack() as stack:
        with suppress(ImportError, AttributeError):
            patch = resolve_name(_PROVIDER), "_maybe_draw_constant", lambda *_, **__: None
            stack.enter_context(patched_on_this_thread(*patch))
        yield
