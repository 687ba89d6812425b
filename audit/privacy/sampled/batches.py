"""Find the `size` outputs in what one call returned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.entries import is_pandas
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError

_DEEPEST = 8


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
    if is_table and (by_name or not is_plain(returned.to_numpy())):
        names = list(
            returned.columns if returned.columns.is_unique else enumerate(returned.columns)
        )
        rows = returned.itertuples(index=False, name=None)
        returned = [dict(zip(names, row, strict=True)) for row in rows]
    elif is_pandas(returned):
        returned = returned.to_numpy() if is_plain(returned.to_numpy()) else list(returned)
    elif isinstance(returned, Mapping) and returned:
        columns = returned.values()
        if all(is_list(column) and len(column) == runs for column in columns):
            returned = [dict(zip(returned, row, strict=True)) for row in zip(*columns, strict=True)]
    array = as_numbers(returned) if is_plain(returned) else None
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


def is_plain(value: Any, depth: int = 0) -> bool:
    """Whether it holds only real numbers and None, with no text, labels or inner masks."""
    if value is None or type(value) is float:
        return True
    if isinstance(value, list | tuple | range):
        return depth < _DEEPEST and all(is_plain(each, depth + 1) for each in value)
    if not hasattr(value, "__array__"):
        return isinstance(value, Real | Decimal) and not isinstance(value, Enum)
    if is_pandas(value) or hasattr(value, "columns") or (depth and np.ma.isMaskedArray(value)):
        return False
    array = np.asarray(value)
    return array.dtype.kind in "biuf" or (
        array.dtype == object and is_plain([*array.flat], depth + 1)
    )


def as_numbers(output: Any, depth: int = 0) -> Floats | None:
    """An array of real numbers, with NaN for None and for a masked entry, if the output is one."""
    try:
        if isinstance(output, list | tuple) and depth < _DEEPEST and not is_plain(output):
            parts = [as_numbers(each, depth + 1) for each in output]
            return None if any(part is None for part in parts) else np.array(parts)
        array = np.asarray(output)
        has_text = array.dtype == object and any(isinstance(e, str | bytes) for e in array.flat)
        if has_text or array.dtype.kind not in "biufO":
            return None
        array = array.astype(np.float64, copy=False)
        return (
            np.where(np.ma.getmaskarray(output), np.nan, array)
            if np.ma.isMaskedArray(output)
            else array
        )
    except (ValueError, TypeError, OverflowError):
        return None
