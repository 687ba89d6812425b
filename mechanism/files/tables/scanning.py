"""Run the compiled scanner over a large text, a piece at a time and on several cores."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.files.names import tidy
from privmatch.mechanism.files.tables.cells import Notation
from privmatch.mechanism.files.tables.decimals import Bytes
from privmatch.mechanism.files.tables.scanner import (
    GAVE_UP,
    SKIPPED,
    TEXT,
    ScanOutput,
    ScanRules,
    hash_lines,
    scan,
)
from privmatch.mechanism.files.tables.table import ColumnsToRead, TextTable

PIECE_BYTES = 2**20
_MOST_THREADS = 4


@dataclass(frozen=True)
class ScannedPiece:
    rows: slice
    """Where its rows are in the arrays. Room is left for each line, so a gap may follow."""
    empty: int
    texts: list[str]
    unread: list[str]
    """The cells that are not plain numbers, which stand as infinity among them."""


def scanned_pieces(
    table: TextTable,
    columns: ColumnsToRead,
    notation: Notation,
    numbers: Floats,
    lines: Ints,
    lengths: Ints,
) -> Iterator[ScannedPiece | None]:
    """Each piece in order, written to the three arrays; or None where the scanner gave up."""
    uses = np.full(columns.width, SKIPPED)
    uses[list(columns.texts)], uses[list(columns.numbers)] = TEXT, range(len(columns.numbers))
    point, comma = (notation.decimal not in (mark, "either") for mark in ("point", "comma"))
    left_out = np.array([*sorted(table.left_out), table.height + 1])
    rules = ScanRules(ord(table.delimiter or ","), uses, (point, comma), columns.start, left_out)

    def scanned(piece: tuple[Bytes, int, int]) -> tuple[slice, int, Bytes, Bytes] | None:
        data, line, next_line = piece
        room = slice(max(line - columns.start, 0), max(next_line - columns.start, 0))
        size = len(data) + (next_line - line) * len(columns.texts)
        texts, unread = np.empty((2, size), dtype=np.uint8)
        out = ScanOutput(numbers[room], lines[room], lengths[room], texts, unread)
        rows, empty, texts_end, unread_end = scan(data, line, rules, out)
        if rows == GAVE_UP:
            return None
        filled = slice(room.start, room.start + rows)
        return filled, empty, texts[:texts_end].copy(), unread[:unread_end].copy()

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for found in pool.map(scanned, _pieces(table.text if table.closed else table.text + b"\n")):
            yield found and ScannedPiece(*found[:2], _tidied(found[2]), _cells(found[3]))


def surely_distinct(ids: list[str]) -> bool:
    """A quick test for many tidied ids: none is blank, none repeats, and each is its own key."""
    joined = b"\n%b\n" % "\n".join(ids).encode()
    codes, hashes = (
        np.frombuffer(joined, dtype=np.uint8),
        np.empty(max(len(ids), 1) + 1, dtype=np.uint64),
    )
    if b"@" in joined or (b"." in joined and b".0\n" in joined):
        return False
    hash_lines(codes, hashes)  # The first line is blank, so a blank id repeats it.
    hashes.sort()
    return bool(np.all(hashes[1:] != hashes[:-1]))


def _pieces(text: bytes) -> Iterator[tuple[Bytes, int, int]]:
    """Whole lines with their quotes in pairs, the first one's number, and the next piece's."""
    codes, quoted = np.frombuffer(text, dtype=np.uint8), b'"' in text
    start = end = quotes = 0
    line = next_line = 1
    while end < len(text):
        more = codes[end : text.find(b"\n", end + PIECE_BYTES) + 1 or len(text)]
        end, next_line = end + len(more), next_line + int(np.count_nonzero(more == ord("\n")))
        quotes += int(np.count_nonzero(more == ord('"'))) if quoted else 0
        if quotes % 2 == 0 or end == len(text):
            yield codes[start:end], line, next_line
            start, line = end, next_line


def _cells(joined: Bytes) -> list[str]:
    return joined.tobytes().decode().split("\0")[:-1]


def _tidied(joined: Bytes) -> list[str]:
    """`tidy` is slow, and changes nothing in ASCII whose spaces stand alone within a cell."""
    cells, codes = _cells(joined), np.append(np.uint8(0), joined)
    gap, space = codes <= ord(" "), codes == ord(" ")
    stray = gap[1:] & gap[:-1] & (space[1:] | space[:-1])
    unusual = (codes > 126) | (gap & ~space & (codes != 0))
    return list(map(tidy, cells)) if stray.any() or unusual.any() else cells
