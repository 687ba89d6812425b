"""Findings and tables as lines of text: for a terminal, a JUnit body or an assertion."""

import io
import textwrap
from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from privmatch.audit.findings import Finding, Table
from privmatch.audit.report.text import printable, shown

_USUAL_WIDTH, _WIDEST_IN_A_LOG, _NARROWEST_PROSE = 100, 130, 24
_MOST_ROWS, _GAP = 30, 2


def wrapped(text: str, width: int, first: str = "", rest: str | None = None) -> list[str]:
    """After the prefix `first`, and by default aligned under its end. No word is ever split."""
    lines = textwrap.wrap(
        printable(text),
        width,
        initial_indent=first,
        subsequent_indent=" " * len(first) if rest is None else rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines or [first.rstrip()]


def table_lines(table: Table, width: int | None = None, indent: str = "") -> Iterator[str]:
    """In columns if those fit with no word broken, or else a paragraph for each row.

    A log has no `width`.
    """
    headings = [printable(column) for column in table.columns]
    rows = [[shown(cell) for cell in row] for row in table.rows[:_MOST_ROWS]]
    widths = [
        max(map(cell_len, ["", *heading.split(), *(row[at] for row in rows)]))
        for at, heading in enumerate(headings)
    ]
    needed = len(indent) + sum(widths) + _GAP * len(widths)
    width = width or (needed if _USUAL_WIDTH < needed <= _WIDEST_IN_A_LOG else _USUAL_WIDTH)
    if table.title:
        yield from wrapped(f"{table.title}:", width, indent)
    if (room := width - needed) < 0:  # The widest column may hold sentences, which can wrap.
        at = widths.index(max(widths))
        words = " ".join(row[at] for row in [headings, *rows]).split()
        if widths[at] + room >= max(_NARROWEST_PROSE, *map(cell_len, words)):
            widths[at], room = widths[at] + room, 0
    if room >= 0:
        yield from (indent + line for line in _columns(headings, rows, widths, room))
    else:
        for row in rows:
            for at, (heading, cell) in enumerate(zip(headings, row, strict=True)):
                text = f"{heading}: {cell}" if heading else cell
                yield from wrapped(text, width, indent + ("  " if at else "- "), f"{indent}    ")
    if more := len(table.rows) - len(rows):
        yield f"{indent}and {more:,} more rows, which report.html lists"


def case_lines(finding: Finding, width: int | None = None, indent: str = "") -> list[str]:
    """The tables behind a finding."""
    tables = [table for table in finding.tables if table.rows]
    return [line for table in tables for line in table_lines(table, width, indent)]


def _columns(headings: list[str], rows: list[list[str]], widths: list[int], room: int) -> list[str]:
    """Headings take as few lines as the `room` to spare allows."""
    for lines in (1, 2):
        wider = [max(each, _width_in(lines, at)) for each, at in zip(widths, headings, strict=True)]
        if sum(wider) - sum(widths) <= room:
            widths = wider
            break
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, _GAP - 1, 0, 0))
    for heading, width in zip(headings, widths, strict=True):
        grid.add_column(Text(heading), width=width)
    for row in rows:
        grid.add_row(*map(Text, row))
    page = io.StringIO()
    Console(file=page, width=10**6, color_system=None, force_jupyter=False).print(grid)
    return [line.rstrip() for line in page.getvalue().splitlines()]


def _width_in(lines: int, heading: str) -> int:
    """The least at which it takes one line, or two."""
    words = heading.split()
    cuts = range(len(words) if lines > 1 else 1)
    return min(
        (max(cell_len(" ".join(words[:at])), cell_len(" ".join(words[at:]))) for at in cuts),
        default=0,
    )
