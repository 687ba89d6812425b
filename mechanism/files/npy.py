"""NumPy's `.npy` arrays, read without unpickling and without a copy."""

import io
import tokenize
import warnings

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.scale import Scale, rescale

MAGIC = b"\x93NUMPY"


def read_npy(data: bytes, source: str, scale: Scale) -> Preferences:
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
    if len(shape) != 2 or shape[0] < 0 or shape[1] < 1:
        raise InputError(
            f"{source}: the array's shape is {shape}; save a row per bidder and a column per good"
        )
    bidders, goods = map(int, shape)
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
    stored = np.frombuffer(data, dtype, offset=stream.tell())
    with np.errstate(all="ignore"):  # What overflows is refused as infinite.
        raw = stored.astype(np.float64, copy=False)
    values = rescale(
        raw.reshape((bidders, goods), order="F" if by_column else "C"),
        scale,
        lambda row, column: f"{source}, row {row + 1}, column {column + 1}",
    )
    return Preferences(values=values, form=f"NumPy array of {dtype.name}", notes=["no id column"])
