"""The summary for a terminal. Everything goes in as `Text`, so nothing is read as markup."""

import os
from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console
from rich.text import Text

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.report.entries import TROUBLES
from privmatch.audit.report.overview import Note, Section
from privmatch.audit.report.plain_text import case_lines, table_lines, wrapped
from privmatch.audit.report.report import NOT_PRIVATE, Report
from privmatch.audit.report.text import label, printable

_COLOURS = {
    Verdict.PASS: "green",
    Verdict.FAIL: "bold red",
    Verdict.ERROR: "bold magenta",
    Verdict.INCONCLUSIVE: "yellow",
    Verdict.NOT_APPLICABLE: "cyan",
}
_NO_WRAPPING = 10**6
"""A log keeps each sentence on one line, where it can be searched for."""


def print_summary(report: Report, verbose: bool = False) -> None:
    screen, overview = _Screen(), report.overview
    screen.block(screen.prose(report.title, style="bold"), screen.prose(NOT_PRIVATE, style="dim"))
    screen.block(screen.prose(report.source.get("read", "")), screen.notes(overview.claims))
    if results := overview.results:
        rows = table_lines(results.table, screen.table_width)
        screen.block(map(_with_coloured_verdict, rows), screen.notes(results.notes))
    if overview.changes:
        screen.block(screen.section("Since the baseline", overview.changes, with_tables=True))
    left_out = 0
    for finding in sorted(report.findings, key=lambda each: each.verdict in TROUBLES):
        in_full = verbose or finding.verdict in TROUBLES or finding.id in overview.in_full
        if in_full or not overview.results:
            screen.block(screen.finding(finding, in_full))
        left_out += not in_full
    if untested := list(screen.notes(overview.untested, "  ")):
        screen.block([Text("Not tested:", "bold")], untested)
    if overview.paper:
        screen.block(screen.section("The paper", overview.paper, with_tables=verbose))
    verdict = screen.prose(f"Verdict: {report.verdict} ({report.tally}). {report.meaning}")
    hint = "--verbose shows every check in full." if left_out else ""
    screen.block(map(_with_coloured_verdict, verdict), screen.prose(hint, style="dim"))


def print_table(table: Table) -> None:
    screen = _Screen()
    screen.block(map(Text, table_lines(table, screen.table_width)))


def _with_coloured_verdict(line: str | Text) -> Text:
    text = Text(str(line))
    for verdict, colour in _COLOURS.items():
        text.highlight_regex(rf"(?:(?<=  )|(?<=^Verdict: )){verdict}(?= |$)", colour)
    text.highlight_regex(r"\S+ ✗", _COLOURS[Verdict.FAIL])
    return text


class _Screen:
    def __init__(self) -> None:
        self.console = Console(soft_wrap=True)
        has_width = self.console.is_terminal or os.environ.get("COLUMNS", "").isdigit()
        self.width = max(self.console.width, 20) if has_width else _NO_WRAPPING
        self.table_width = self.width if has_width else None
        self.is_blank = True

    def block(self, *parts: Iterable[Text]) -> None:
        """Print the lines of all the parts, after an empty line."""
        if lines := [line for part in parts for line in part]:
            self.console.print(Text("\n").join([Text()] * (not self.is_blank) + lines))
            self.is_blank = False

    def prose(self, text: str, style: str = "") -> list[Text]:
        return [Text(line, style) for line in wrapped(text, self.width)] if text else []

    def labelled(self, name: str, text: str, indent: str = "", style: str = "bold") -> list[Text]:
        name = printable(name)
        first, *rest = map(Text, wrapped(text, self.width, f"{indent}{name}: ", f"{indent}  "))
        first.stylize(style, len(indent), len(indent + name))
        return [first, *rest]

    def notes(self, notes: Sequence[Note], indent: str = "") -> Iterator[Text]:
        for note in notes:
            if note.text:
                yield from self.labelled(note.label, note.text, indent)

    def section(self, heading: str, section: Section, *, with_tables: bool) -> Iterator[Text]:
        yield from self.labelled(heading, section.text)
        for table in [*section.tables, *section.folded_tables] if with_tables else ():
            yield from map(Text, table_lines(table, self.table_width, "  "))

    def finding(self, finding: Finding, in_full: bool) -> Iterator[Text]:
        name, colour = f"{finding.verdict} {label(finding)}", _COLOURS[finding.verdict]
        yield from self.labelled(name, finding.summary, style=colour)
        if in_full:
            yield from map(Text, case_lines(finding, self.table_width, "  "))
        if finding.reproduce and finding.verdict in TROUBLES:
            yield Text(f"  To reproduce: {printable(finding.reproduce)}")  # Unbroken, to be copied.
