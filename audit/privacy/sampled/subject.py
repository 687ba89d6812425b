"""Call the function under audit, and insist that it returns numbers of one shape."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from privmatch.audit.privacy.sampled.pairs import show
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError


class UserCodeError(InputError):
    """A user's code raised, or returned nonsense. `fault` follows its name, with no remedy."""

    def __init__(self, name: str, fault: str, remedy: str) -> None:
        super().__init__(name, fault, remedy)
        self.fault = fault

    def __str__(self) -> str:
        return "{} {}; {}".format(*self.args)


class RaisedError(Exception):
    """The function under audit raised, on the last of `runs` runs."""

    def __init__(self, error: BaseException, runs: int) -> None:
        super().__init__(
            error.fault
            if isinstance(error, UserCodeError)
            else f"raised {describe_exception(error)}"
        )
        self.runs = runs


def describe_exception(error: BaseException) -> str:
    message = " ".join(str(error).split())[:200]
    return type(error).__name__ + (f" ({message})" if message else "")


class Loadable(Protocol):
    """Stands for a function, and is sent to workers in its place."""

    def load(self) -> Callable[..., Any]: ...


Auditable = Callable[..., Any] | Loadable


def loaded(source: Auditable) -> Callable[..., Any]:
    return source.load() if hasattr(source, "load") and not callable(source) else source


@dataclass(frozen=True)
class Subject:
    source: Auditable
    name: str
    takes_size: bool
    shape: tuple[int, ...] | None = None
    """The shape of one output, once one has been seen."""

    @classmethod
    def of(cls, source: Auditable) -> "Subject":
        function = loaded(source)
        name = str(getattr(function, "__name__", "the mechanism"))
        try:
            signature = inspect.signature(function)
            takes_size = "size" in signature.parameters
            signature.bind(None, None, **({"size": 1} if takes_size else {}))
        except ValueError:  # Some compiled functions do not state a signature.
            takes_size = False
        except TypeError:
            raise InputError(
                f"{name} cannot be called as a mechanism; make it a function of (data, rng) "
                "or (data, rng, size)"
            ) from None
        return cls(source, name, takes_size)

    def draw(self, data: Floats, rng: np.random.Generator, runs: int) -> Floats:
        """`runs` outputs along the first axis. Every call gets its own copy of `data`."""
        call = partial(self._call, loaded(self.source), data, rng)
        if self.takes_size:
            outputs = call(runs, size=runs)
            if runs == 1 and outputs.shape == self.shape:
                return outputs[None]
            if outputs.shape[:1] != (runs,):
                raise InputError(
                    f"{self.name} returned shape {outputs.shape} for size={runs}; "
                    "return `size` outputs along the first axis"
                )
            self._require_shape(outputs.shape[1:], self.shape, data)
            return outputs
        first = call(1)
        self._require_shape(first.shape, self.shape, data)
        outputs = np.empty((runs, *first.shape))
        outputs[0] = first
        for run in range(1, runs):
            output = call(run + 1)
            self._require_shape(output.shape, first.shape, data)
            outputs[run] = output
        return outputs

    def _call(
        self,
        function: Callable[..., Any],
        data: Floats,
        rng: np.random.Generator,
        runs: int,
        **size: int,
    ) -> Floats:
        try:
            output = function(data.copy(), rng, **size)
        except (Exception, SystemExit) as error:
            raise RaisedError(error, runs) from error
        if isinstance(output, np.ma.MaskedArray):
            output = np.ma.filled(output.astype(np.float64), np.nan)
        try:
            array = np.asarray(output)
            if array.dtype.kind in "biufO":
                return array.astype(np.float64, copy=False)
        except ValueError:
            raise InputError(
                f"{self.name} returned a ragged or changing shape on {show(data)}; "
                "return numbers in one shape, padded with NaN"
            ) from None
        except (TypeError, OverflowError):
            pass
        raise InputError(
            f"{self.name} returned a {type(output).__name__} that is not made of real numbers; "
            "return a number or an array of numbers"
        )

    def _require_shape(
        self, shape: tuple[int, ...], expected: tuple[int, ...] | None, data: Floats
    ) -> None:
        if expected is not None and shape != expected:
            raise InputError(
                f"{self.name} returned a changing shape: {expected}, then {shape} on {show(data)}; "
                "pad it with NaN to one shape, since a shape that follows the data leaks too"
            )
