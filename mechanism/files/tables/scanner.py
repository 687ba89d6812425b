"""Split a large delimited text into cells, and read its plain numbers, in compiled code.

This is only a faster way to what `csv` and `Notation` give. A cell that is not a plain number is
handed back as text, and at anything unusual in a row the scan gives up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import inlined, uncounted

Bytes = NDArray[np.uint8]
SKIPPED, TEXT = -1, -2
UNREAD = np.inf
"""Stands in `numbers` for a cell that was handed back."""
GAVE_UP = -1

_BREAK, _SPACE, _QUOTE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE = b'\n "+,-.09'
_POWERS = np.array([float(10**power) for power in range(23)])  # All exact.


class ScanRules(NamedTuple):
    delimiter: int
    uses: Ints
    """For each column, its place in a row of numbers, or `TEXT`, or `SKIPPED`."""
    point_groups: bool
    comma_groups: bool
    """Whether that mark before three digits may group thousands."""
    first_line: int
    left_out: Ints
    """Lines, in order, and then one past any."""


class ScanOutput(NamedTuple):
    numbers: Floats
    lines: Ints
    lengths: Ints
    texts: Bytes
    unread: Bytes
    """These two get their cells in the file's order, each ended by a zero byte."""


@uncounted
def scan(data: Bytes, line: int, rules: ScanRules, out: ScanOutput) -> tuple[int, int, int, int]:
    """Read `data`, which starts on `line` and ends in a line break, into `out`.

    Returns the rows read or `GAVE_UP`, the empty rows passed over, and the bytes written to
    `out.texts` and to `out.unread`.
    """
    delimiter, uses, numbers = rules.delimiter, rules.uses, out.numbers
    at = row = empty = texts = unread = left_out = 0
    while at < len(data) and row < len(numbers):
        while rules.left_out[left_out] < line:
            left_out += 1
        wanted = line >= rules.first_line and line != rules.left_out[left_out]
        out.lines[row], before = line, (texts, unread)
        column, filled, doubtful, ended = 0, False, False, False
        while not ended or column < len(uses):
            use = uses[column] if wanted and column < len(uses) else SKIPPED
            start = end = at
            if not ended:
                if use >= 0:
                    value, end = _number(data, at, delimiter != _COMMA, rules)
                if end > at and (data[end] == delimiter or data[end] == _BREAK):
                    numbers[row, use], use, filled, at = value, SKIPPED, True, end
                else:
                    start, end, at, breaks = _cell(data, at, delimiter)
                    if at == GAVE_UP:
                        return GAVE_UP, 0, 0, 0
                    line += breaks
                    for byte in data[start:end]:
                        if byte != _SPACE:
                            if wanted and column >= len(uses):
                                return GAVE_UP, 0, 0, 0
                            doubtful = True  # Other bytes may spell a kind of space.
                            if _SPACE < byte < 127:
                                filled = True
                                break
                ended, at = data[at] == _BREAK, at + 1
                out.lengths[row] = column + 1
            if use == TEXT:
                texts = _copy(data, start, end, out.texts, texts)
            elif use >= 0 and start == end:
                numbers[row, use] = np.nan
            elif use >= 0:
                numbers[row, use], after = _number(data, start, True, rules)
                if after != end:
                    numbers[row, use], unread = UNREAD, _copy(data, start, end, out.unread, unread)
            column += 1
        line += 1
        if wanted and filled:
            row += 1
        elif wanted and doubtful:
            return GAVE_UP, 0, 0, 0
        else:
            (texts, unread), empty = before, empty + wanted
    return row, empty, texts, unread


@uncounted
def _cell(data: Bytes, at: int, delimiter: int) -> tuple[int, int, int, int]:
    """Where the cell's text starts and ends, where its delimiter is, and its line breaks."""
    while data[at] == _SPACE:
        at += 1
    start, breaks = at, 0
    if data[at] != _QUOTE:
        while data[at] != delimiter and data[at] != _BREAK:
            at += 1
        return start, at, at, 0
    at += 1
    while at < len(data) and (data[at] != _QUOTE or data[at + 1] == _QUOTE):
        breaks += data[at] == _BREAK
        at += 1 + (data[at] == _QUOTE)
    if at == len(data) or (data[at + 1] != delimiter and data[at + 1] != _BREAK):
        return 0, 0, GAVE_UP, 0
    return start + 1, at, at + 1, breaks


@uncounted
def _copy(data: Bytes, start: int, end: int, target: Bytes, at: int) -> int:
    in_quotes = start > 0 and data[start - 1] == _QUOTE
    while start < end:
        target[at] = data[start]
        at, start = at + 1, start + 1 + (in_quotes and data[start] == _QUOTE)
    target[at] = 0
    return at + 1


@inlined
def _number(data: Bytes, start: int, commas: bool, rules: ScanRules) -> tuple[float, int]:
    """The number at `start`, correctly rounded, and its end; which is `start` if there is none."""
    first = start + (data[start] == _MINUS)
    whole, at = _digits(data, first, np.uint64(0))
    digits, power = at - first, 0
    mark = data[at]
    if mark == _POINT or (commas and mark == _COMMA):
        whole, end = _digits(data, at + 1, whole)
        power, digits, at = at + 1 - end, digits + end - at - 1, end
        if power == -3 and (rules.point_groups if mark == _POINT else rules.comma_groups):
            digits = 0
    if digits and data[at] | 32 == ord("e"):
        sign = data[at + 1]
        first = at + 1 + (sign == _MINUS or sign == _PLUS)  # noqa: SIM109
        exponent, at = _digits(data, first, np.uint64(0))
        digits *= 0 < at - first < 4
        power += -int(np.int64(exponent)) if sign == _MINUS else int(np.int64(exponent))
    value = _scaled(whole, power) if digits and -len(_POWERS) < power <= 0 else np.nan
    return (-value if data[start] == _MINUS else value), (at if value == value else start)


@inlined
def _digits(data: Bytes, at: int, whole: np.uint64) -> tuple[np.uint64, int]:
    """It stops short of an overflow, so that the cell is not taken to end there."""
    while _ZERO <= data[np.uint64(at)] <= _NINE and whole < np.uint64(10**18):
        whole = whole * np.uint64(10) + np.uint64(data[np.uint64(at)] - _ZERO)
        at += 1
    return whole, at


@inlined
def _scaled(whole: np.uint64, power: int) -> float:
    """`whole` × 10 to the `power`, or NaN if it is too near halfway between two floats to tell."""
    divisor = _POWERS[-power]
    if whole < np.uint64(2**53):  # Both are exact, so the division is the one rounding.
        return float(np.int64(whole) / divisor)
    low = whole & np.uint64(2047)
    high = float(whole - low)
    quotient = high / divisor
    # Dekker's product: the halves of the factors multiply exactly, and give what `product` lost.
    (a, b), (c, d), product = _halves(quotient), _halves(divisor), quotient * divisor
    lost = ((a * c - product) + a * d + b * c) + b * d
    rest = (((high - product) - lost) + float(low)) / divisor
    value = quotient + rest * (1 - 1e-9)
    return float(value) if value == quotient + rest * (1 + 1e-9) else np.nan


@inlined
def _halves(number: float) -> tuple[float, float]:
    spread = number * (2.0**27 + 1)
    upper = spread - (spread - number)
    return upper, number - upper
