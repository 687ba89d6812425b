"""The summary for a terminal. Everything goes in as `Text`, so nothing is read as markup."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from privmatch.audit.findings import Table, Verdict
from privmatch.audit.report.report import NOT_PRIVATE, Report
from privmatch.audit.report.text import label, printable, shown

_COLOURS = {
    Verdict.PASS: "green",
    Verdict.FAIL: "bold red",
    Verdict.ERROR: "bold magenta",
    Verdict.INCONCLUSIVE: "yellow",
    Verdict.NOT_APPLICABLE: "cyan",
}
_LOG_WIDTH = 1000  # A log keeps each finding on one line, where it can be searched for.


def print_summary(report: Report) -> None:
    console = _console()
    console.print(Text(printable(report.title), style="bold"))
    console.print(Text(NOT_PRIVATE, style="dim"))
    if "read" in report.source:
        console.print(Text(printable(report.source["read"])))
    console.print()
    for finding in report.findings:
        lines = [printable(finding.summary)]
        if finding.reproduce and finding.verdict == Verdict.FAIL:
            lines.append(f"To reproduce: {printable(finding.reproduce)}")
        verdict = (f"{finding.verdict:<15}", _COLOURS[finding.verdict])
        line = Text.assemble((label(finding), "bold"), ": ", "\n".join(lines))
        row = Grid.grid()
        row.add_column(no_wrap=True, min_width=15)
        row.add_column(overflow="fold")
        row.add_row(Text.assemble(verdict), line)
        console.print(row)
    verdict = (str(report.verdict), _COLOURS[report.verdict])
    console.print(Text.assemble("\nVerdict: ", verdict, f" ({report.tally})"))


def print_table(table: Table) -> None:
    grid = Grid(title=Text(printable(table.title)), title_justify="left", box=box.SIMPLE_HEAD)
    for column in table.columns:
        grid.add_column(Text(printable(column)), overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(shown(cell)) for cell in row))
    _console().print(grid)


def _console() -> Console:
    console = Console()
    return console if console.is_terminal else Console(width=_LOG_WIDTH)
