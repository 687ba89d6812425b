"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import DELIMITERS, Layout
from privmatch.mechanism.files.names import quoted
from privmatch.mechanism.files.tables.cells import is_number
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.table import TextTable

_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[^\w\n]*\n', re.IGNORECASE)
_MARKUP = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{]|<[?!]|<html)', re.IGNORECASE)


def delimited_table(text: bytes, source: str, encoding: str, layout: Layout) -> TextTable:
    """The table in the UTF-8 `text`, whose first line may be Excel's ``sep=;``."""
    top = text[: 2**16].decode(errors="ignore")
    if _MARKUP.match(top):
        raise InputError(f"{source}: this is JSON, XML or HTML, not a table; save it as CSV")
    if top.startswith("```"):
        text = text.rstrip().removesuffix(b"```")
    declared = _DECLARED.match(top)
    if declared:
        text = text[text.index(b"\n") :]
    delimiter = layout.separator or (declared[1] if declared else _detect(text, source, layout))
    name = next((name for name, mark in DELIMITERS.items() if mark == delimiter), quoted(delimiter))
    codes, step = np.frombuffer(text, dtype=np.uint8), 2**18  # Several times faster than `count`.
    breaks = sum(
        int(np.count_nonzero(codes[at : at + step] == 10)) for at in range(0, len(text), step)
    )
    return TextTable(
        source,
        f"{name}-separated, {encoding}",
        lambda: _rows(text, breaks, delimiter, source),
        breaks + 1,
        delimiter,
        closed=text.endswith(b"\n"),
        text=text,
    )


def _rows(text: bytes, breaks: int, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    lines = _lines(text)
    if delimiter == " ":
        lines = (line.strip().removeprefix("# ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = breaks + (not text.endswith(b"\n"))
    line = 1
    try:
        for cells in reader:
            if reader.line_num > last:  # The empty line that `_lines` adds, or a quote that ate it.
                if cells:
                    break
                return
            yield line, cells
            line = reader.line_num + 1
        else:
            return
    except csv.Error:
        pass
    raise InputError(
        f"{source}, line {line}: a cell never ends; close its quote, or check that the file is "
        "a table and is not truncated"
    )


def _lines(text: bytes) -> Iterator[str]:
    """The lines of `text` and one empty line, a block at a time so as not to copy it all."""
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + 2**16) + 1 or len(text)
        yield from io.StringIO(text[start:end].decode())
        start = end
    yield "\n"


def _detect(text: bytes, source: str, layout: Layout) -> str:
    """The delimiter. Commas also stand in numbers and titles, so the others are tried first."""
    filled = (line.strip(" \n") for line in _lines(text) if line.strip())
    lines = [line[:2000] for line in islice(filled, 50)]
    lines = [line for line in lines if not line.startswith("# ")] or lines
    for mark in "\t;|":
        split = [line for line in lines if len(_split(line, mark)) > 1]
        others = [line for line in lines if "," in line and line not in split]
        found, rival = _sense(split, mark), max(_sense(split, ","), _sense(others, ","))
        if split and found >= rival and (found or len(split) >= len(others)):
            return mark
    commas = [line for line in lines if "," in line]
    if commas and all(re.fullmatch(r"-?[0-9]+,[0-9]+", line) for line in commas):
        if layout.decimal == "comma":
            return ";"
        if layout.decimal is None and len(commas) < len(lines):
            raise InputError(
                f"{source}: {quoted(commas[0])} may be one number or two; "
                "give --decimal comma or --delimiter comma"
            )
    last = lines[-1].split() if lines and not commas else []
    numbers = all(is_number(cell) or cell == "NA" for cell in last[len(lines) > 1 :])
    return " " if len(last) > 1 and numbers else ","


def _split(line: str, mark: str) -> list[str]:
    return next(csv.reader([line], delimiter=mark, skipinitialspace=True))


def _sense(lines: list[str], mark: str) -> int:
    """How many numbers `mark` brings out of `lines`. A header with an id column counts as two."""
    rows = [cells for line in lines if len(cells := _split(line, mark)) > 1]
    return sum(sum(map(is_number, row)) or 2 * ("bidder" in map(role_of, row)) for row in rows)
