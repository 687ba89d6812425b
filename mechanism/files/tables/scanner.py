"""Split a large delimited text into cells, and read its plain numbers, in compiled code.

This is only a faster way to what `csv` and `Notation` give. A cell that is not a plain number is
handed back as text, and at anything unusual in a row the scan gives up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.compiled import uncounted
from privmatch.mechanism.files.tables.decimals import Bytes, number_at

SKIPPED, TEXT = -1, -2
UNREAD = np.inf
"""Stands in `numbers` for a cell that was handed back."""
GAVE_UP = -1

_BREAK, _SPACE, _QUOTE, _COMMA = b'\n ",'


class ScanRules(NamedTuple):
    delimiter: int
    uses: Ints
    """For each column, its place in a row of numbers, or `TEXT`, or `SKIPPED`."""
    groups: tuple[bool, bool]
    """Whether a point, and a comma, before three digits may group thousands."""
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
                    value, end = number_at(data, at, delimiter != _COMMA, rules.groups)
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
                numbers[row, use], after = number_at(data, start, True, rules.groups)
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


@uncounted
def hash_lines(data: Bytes, hashes: NDArray[np.uint64]) -> None:
    """The FNV-1a hash of each line, every one of which ends in a line break."""
    line, state = 0, np.uint64(0xCBF29CE484222325)
    for byte in data:
        state = (state ^ np.uint64(byte)) * np.uint64(0x100000001B3)
        if byte == _BREAK:
            hashes[line], line, state = state, line + 1, np.uint64(0xCBF29CE484222325)
