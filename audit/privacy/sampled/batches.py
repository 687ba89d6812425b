"""Find the `size` outputs in what one call returned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.entries import is_pandas
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError


@dataclass(frozen=True)
class Batch:
    """Outputs that are all numbers in one shape, and so can be read at once."""

    rows: Floats
    is_array: bool
    """Whether they came as one array, so that the shape is no single run's own."""
    labelled: bool = False
    """Whether labels were dropped."""


def outputs_in(
    returned: Any, runs: int, shape: tuple[int, ...] | None, by_name: bool, function: str
) -> Sequence[Any]:
    """Each output, or one `Batch` for them all. With `by_name`, a table's labels are kept."""
    is_table = is_pandas(returned) and returned.ndim == 2
    if is_table and (by_name or as_numbers(returned) is None):
        returned = returned.to_dict("records")
    elif is_pandas(returned):
        returned = returned.to_numpy()
    elif isinstance(returned, Mapping) and returned:
        columns = returned.values()
        if all(is_list(column) and len(column) == runs for column in columns):
            returned = [dict(zip(returned, row, strict=True)) for row in zip(*columns, strict=True)]
    listed = returned if isinstance(returned, list | tuple) else ()
    array = None if any(map(is_pandas, listed)) else as_numbers(returned)
    if array is not None and runs == 1 and array.shape == shape:
        return [array]
    if array is not None and array.shape[:1] == (runs,):
        return [Batch(array, isinstance(returned, np.ndarray), is_table)]
    if is_list(returned) and len(returned) == runs:
        return list(returned)
    if runs == 1:
        return [returned]
    got = f"a {type(returned).__name__}" if array is None else f"shape {array.shape}"
    raise InputError(
        f"{function} returned {got} for size={runs}; return `size` outputs in a list, "
        "or along the first axis of an array, or of every value in a dict"
    )


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray) or is_pandas(value):
        return bool(value.ndim > 0)
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def as_numbers(output: Any) -> Floats | None:
    """An array of real numbers, with NaN for None, if the output is one."""
    try:
        if isinstance(output, np.ma.MaskedArray):
            output = np.ma.filled(output.astype(np.float64), np.nan)
        array = np.asarray(output)
        if array.dtype.kind == "O" and any(isinstance(each, str | bytes) for each in array.flat):
            return None
        return array.astype(np.float64, copy=False) if array.dtype.kind in "biufO" else None
    except (ValueError, TypeError, OverflowError):
        return None
