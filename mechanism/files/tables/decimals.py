"""Read a plain decimal number from bytes, in compiled code, rounded just as `float` rounds it."""

import numpy as np
from numpy.typing import NDArray

from privmatch.mechanism.compiled import inlined

Bytes = NDArray[np.uint8]

_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE = b"+,-.09"
_POWERS = np.array([float(10**power) for power in range(23)])  # All exact.
_WHOLE_POWERS = np.array([10**power for power in range(20)], dtype=np.uint64)
_U = np.uint64
"""As an index, it also spares the test for a negative one."""


@inlined
def number_at(
    data: Bytes, start: int, commas: bool, groups: tuple[bool, bool]
) -> tuple[float, int]:
    """The number at `start`, correctly rounded, and its end; which is `start` if there is none.

    `commas` allows a decimal comma. `groups` says whether a point, and a comma, before three digits
    may group thousands; then this is no plain number.
    """
    first = start + (data[_U(start)] == _MINUS)
    whole, at = _digits(data, first, _U(0))
    digits, power = at - first, 0
    mark = data[_U(at)]
    if mark == _POINT or (commas and mark == _COMMA):
        whole, end = _digits_by_eights(data, at + 1, whole)
        power, digits, at = at + 1 - end, digits + end - at - 1, end
        if power == -3 and (groups[0] if mark == _POINT else groups[1]):
            digits = 0
    if digits and data[_U(at)] | 32 == ord("e"):
        sign = data[_U(at + 1)]
        first = at + 1 + (sign == _MINUS or sign == _PLUS)  # noqa: SIM109
        exponent, at = _digits(data, first, _U(0))
        digits *= 0 < at - first < 4
        power += -int(np.int64(exponent)) if sign == _MINUS else int(np.int64(exponent))
    value = _scaled(whole, power) if digits and -len(_POWERS) < power <= 0 else np.nan
    return (-value if data[_U(start)] == _MINUS else value), (at if value == value else start)


@inlined
def _digits(data: Bytes, at: int, whole: np.uint64) -> tuple[np.uint64, int]:
    """It stops short of an overflow, so that the cell is not taken to end there."""
    while _ZERO <= data[_U(at)] <= _NINE and whole < _U(10**18):
        whole = whole * _U(10) + _U(data[_U(at)] - _ZERO)
        at += 1
    return whole, at


@inlined
def _digits_by_eights(data: Bytes, at: int, whole: np.uint64) -> tuple[np.uint64, int]:
    """As `_digits`, with eight bytes in one word, the first of them lowest."""
    while at + 8 <= len(data):
        word = _U(0)
        for byte in range(8):
            word |= _U(data[_U(at + byte)]) << _U(8 * byte)
        # The lowest bit of `others` marks the first byte that is not a digit.
        digits = word - _U(0x3030303030303030)
        others = (digits | (word + _U(0x4646464646464646))) & _U(0x8080808080808080)
        lowest = (others & (~others + _U(1))) >> _U(7)
        count = np.int64((lowest * _U(0x0001020304050607)) >> _U(56)) if others else np.int64(8)
        if count == 0 or whole >= _WHOLE_POWERS[_U(19 - count)]:
            break
        digits <<= _U(64 - 8 * count)
        digits = (digits * _U(10) + (digits >> _U(8))) & _U(0x00FF00FF00FF00FF)
        digits = (digits * _U(100) + (digits >> _U(16))) & _U(0x0000FFFF0000FFFF)
        digits = (digits * _U(10000) + (digits >> _U(32))) & _U(0xFFFFFFFF)
        whole, at = whole * _WHOLE_POWERS[_U(count)] + digits, at + int(count)
        if count < 8:
            return whole, at
    return _digits(data, at, whole)


@inlined
def _scaled(whole: np.uint64, power: int) -> float:
    """`whole` × 10 to the `power`, or NaN if it is too near halfway between two floats to tell."""
    divisor = _POWERS[_U(-power)]
    if whole < _U(2**53):  # Both are exact, so the division is the one rounding.
        return float(np.int64(whole) / divisor)
    low = whole & _U(2047)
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
