"""Set up the libraries that a user's code has imported, for the length of a replay."""

import operator
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.following import diffprivlib_noise, opendp_noise
from privmatch.audit.privacy.exact.following.noise_array import NoiseArray, bare, form_of
from privmatch.audit.privacy.exact.following.tape import RUNNING, Tape
from privmatch.audit.thread_patch import ONE_AT_A_TIME, patched_on_this_thread


@contextmanager
def following_libraries() -> Iterator[None]:
    """The global generators, which `seed_globals` sets, are put back afterwards."""
    sources = {
        "diffprivlib": diffprivlib_noise.stand_ins,
        "opendp.mod": opendp_noise.stand_ins,
        "pandas": _pandas_stand_ins,
    }
    with ONE_AT_A_TIME, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        for module, stand_ins in sources.items():
            for owner, name, stand_in in stand_ins() if module in sys.modules else ():
                on_tape = _on_tape(stand_in, getattr(owner, name))
                stack.enter_context(patched_on_this_thread(owner, name, on_tape))
        yield


def seed_globals(seed: int) -> None:
    """Both runs then get the same coins from them, as diffprivlib's models need by default."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002


def _on_tape(stand_in: Callable[..., Any], real: Callable[..., Any]) -> Callable[..., Any]:
    def call(*given: Any, **named: Any) -> Any:
        tape = RUNNING.get()
        return stand_in(tape, real, *given, **named) if tape else real(*given, **named)

    return call


def _pandas_stand_ins() -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    """Pandas would take the numbers out of the noise before it added them."""
    import pandas

    def adding(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
        def method(tape: Tape, real: Any, table: Any, other: Any) -> Any:
            if not (isinstance(other, NoiseArray) and form_of(other)):
                return real(table, other)
            usual = real(table, bare(other))
            values = operation(_numbers(table), other)
            labels = {"columns": usual.columns} if usual.ndim == 2 else {"name": usual.name}
            return type(usual)(values, index=usual.index, **labels)

        return method

    operations = {
        "__add__": operator.add,
        "__radd__": operator.add,
        "__sub__": operator.sub,
        "__rsub__": lambda table, noise: noise - table,
    }
    for owner in (pandas.Series, pandas.DataFrame):
        for name, operation in operations.items():
            yield owner, name, adding(operation)


def _numbers(table: Any) -> Any:
    values = table.to_numpy()
    return values if values.dtype.kind in "biuf" else table.to_numpy(float, na_value=np.nan)
