"""Call the function under audit, and turn what it returns into rows of numbers."""

import inspect
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple, Protocol

import numpy as np

from privmatch.audit.privacy.sampled.batches import Batch, as_numbers, is_list, is_plain, outputs_in
from privmatch.audit.privacy.sampled.entries import Entries, is_pandas
from privmatch.audit.privacy.sampled.layout import OutputLayout
from privmatch.audit.privacy.sampled.outputs import OUTPUT_ENTRIES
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


class OutOfTimeError(Exception):
    """The deadline passed, after `runs` runs."""

    def __init__(self, runs: int = 0) -> None:
        self.runs = runs


def describe_exception(error: BaseException) -> str:
    message = " ".join(str(error).split())[:200]
    return type(error).__name__ + (f" ({message})" if message else "")


class Drawn(NamedTuple):
    rows: Floats
    """One for each run."""
    fit: bool
    """Whether every output was plain numbers in the expected shape."""
    batch_shape: tuple[int, ...] | None
    """Of each output, if they came as one array."""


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
    layout: OutputLayout | None = None
    """In place of a shape, for outputs that are not arrays of numbers in one shape."""
    hidden_row: int | None = None
    """Under joint privacy, the entry that the observer does not see."""
    deadline: float = math.inf
    """No call starts after this time."""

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

    def draw(self, data: Any, rng: np.random.Generator, runs: int) -> Drawn:
        """A run's row depends on that run's output alone, and not on a hidden entry.

        An output that does not fit the shape is seen as all NaN. Any such rule is sound.
        """
        outputs = self._outputs(data, rng, runs)
        first = next(outputs)
        batch_shape = first.rows.shape[1:] if isinstance(first, Batch) and first.is_array else None
        if self.layout is not None:
            rows, start = self.layout.blank(runs), 0
            for entries, size in self._taken_apart(chain([first], outputs), data):
                self.layout.fill(rows[start : start + size].T if size > 1 else rows[start], entries)
                start += size
            return Drawn(rows, True, batch_shape)
        seen = first.rows[0] if isinstance(first, Batch) else as_numbers(first)
        shape = self.shape if self.shape is not None else () if seen is None else seen.shape
        if isinstance(first, Batch) and first.rows.shape[1:] == shape:
            return Drawn(first.rows, not first.labelled, batch_shape)
        rows, fit = np.full((runs, *shape), np.nan), not isinstance(first, Batch)
        for run, output in enumerate(chain([first], outputs) if fit else ()):
            array = as_numbers(output)
            if array is None and self.hidden_row is not None:
                listed = output.to_numpy(object) if is_pandas(output) else output
                array = as_numbers(self._seen(listed, data, np.zeros(shape[1:])))
            if fits := array is not None and array.shape == shape:
                rows[run] = array
            fit = fit and fits and is_plain(output)
        return Drawn(rows, fit, batch_shape)

    def entries(
        self, data: Any, rng: np.random.Generator, runs: int
    ) -> Iterator[tuple[Entries, int]]:
        """The outputs taken apart, each with the number of runs whose numbers it holds."""
        return self._taken_apart(self._outputs(data, rng, runs), data)

    def _taken_apart(self, outputs: Iterator[Any], data: Any) -> Iterator[tuple[Entries, int]]:
        for output in outputs:
            if not isinstance(output, Batch):
                yield Entries.of(self._seen(output, data), self.name), 1
                continue
            flat = output.rows.reshape(runs := len(output.rows), -1)
            places = np.arange(flat.shape[1]).reshape(output.rows.shape[1:])
            entries = Entries.of(self._seen(places, data), self.name)
            columns = flat.T if runs > 1 else flat[0]
            entries.numbers = {name: columns[int(at)] for name, at in entries.numbers.items()}
            yield entries, runs

    def _seen(self, output: Any, data: Any, hidden: Any = ()) -> Any:
        if self.hidden_row is None:
            return output
        rows = len(data)
        if not is_list(output) or len(output) != rows:
            raise InputError(
                f"--joint: {self.name} did not return a list of {rows} entries for {rows} rows; "
                "return an entry per row"
            )
        if is_pandas(output):
            return output.iloc[np.arange(rows) != self.hidden_row]
        return [hidden if row == self.hidden_row else each for row, each in enumerate(output)]

    def _outputs(self, data: Any, rng: np.random.Generator, runs: int) -> Iterator[Any]:
        """Each output as it was returned, or one `Batch` for them all."""
        function = loaded(self.source)
        if not self.takes_size:
            yield from (self._call(function, data, rng, run, run + 1) for run in range(runs))
            return
        returned = self._call(function, data, rng, 0, runs, size=runs)
        yield from outputs_in(returned, runs, self.shape, self.layout is not None, self.name)

    def _call(
        self,
        function: Callable[..., Any],
        data: Any,
        rng: np.random.Generator,
        before: int,
        after: int,
        **size: int,
    ) -> Any:
        """Every call gets its own copy of `data`. It takes the runs from `before` to `after`."""
        if time.time() > self.deadline:
            raise OutOfTimeError(before)
        try:
            returned = function(data.copy(), rng, **size)
            if isinstance(returned, Iterator):  # Its code runs only now, and can raise or not end.
                return list(islice(returned, max(after - before, OUTPUT_ENTRIES.most) + 1))
            return returned
        except (Exception, SystemExit) as error:
            raise RaisedError(error, after) from error
