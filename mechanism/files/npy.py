"""NumPy's `.npy` arrays, read without unpickling and without a copy."""

import io
import tokenize
import warnings

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.doubts import direction_doubts_by_row
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.scale import rescale
from privmatch.mechanism.memory import require_memory

MAGIC = b"\x93NUMPY"


def read_npy(data: bytes, source: str, rule: AnswerRule, layout: Layout) -> Preferences:
    """A bidders × goods array of numbers."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            short = np.lib.format.read_magic(stream) == (1, 0)
            parse = (
                np.lib.format.read_array_header_1_0
                if short
                else np.lib.format.read_array_header_2_0
            )
            shape, by_column, dtype = parse(stream)
    except (ValueError, TypeError, LookupError, SyntaxError, RecursionError, tokenize.TokenError):
        raise InputError(
            f"{source}: the .npy header is damaged or cut short; write it again with numpy.save"
        ) from None
    if dtype.kind not in "biuf":
        raise InputError(f"{source}: the array's type is {dtype.name}; save one of real numbers")
    if len(shape) != 2 or shape[0] < 0 or shape[1] < 0 or not shape[not layout.transpose]:
        raise InputError(
            f"{source}: the array's shape is {shape}; save a row per bidder and a column per good"
        )
    bidders, goods = map(int, shape[::-1] if layout.transpose else shape)
    limits.BIDDERS.enforce(bidders, source)
    limits.GOODS.enforce(goods, source)
    limits.CELLS.enforce(bidders * goods, source)
    expected = stream.tell() + bidders * goods * dtype.itemsize
    if len(data) != expected:
        raise InputError(
            f"{source}: {len(data):,} bytes where a {bidders} × {goods} array takes {expected:,}, "
            f"so the file {'is truncated' if len(data) < expected else 'holds more than one'}; "
            "write it again with numpy.save"
        )
    require_memory(16 * bidders * goods, f"{source}: reading the array", "split the market")
    stored = np.frombuffer(data, dtype, offset=stream.tell())
    with np.errstate(all="ignore"):  # What overflows is refused as infinite.
        raw = stored.astype(np.float64, copy=False).reshape(shape, order="F" if by_column else "C")

    def place(row: int, column: int) -> str:
        return f"{source}, row {row + 1}, column {column + 1}"

    doubts = direction_doubts_by_row(raw.T if layout.transpose else raw, "", source, rule, layout)
    if rule.ranks or rule.blank is not None:  # Then NaN is no answer.
        values = rule.worth(np.where(np.isinf(raw), np.inf, raw), goods, place)
    else:
        values = rescale(raw, rule.scale, place)
    return Preferences(
        values=values.T if layout.transpose else values,
        form=f"{'transposed ' * bool(layout.transpose)}NumPy array of {dtype.name}",
        notes=["no id column"],
        doubts=doubts,
    )
