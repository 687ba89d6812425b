"""Where a command's report goes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from typer import Option

from privmatch.audit.cli.options import Json
from privmatch.audit.findings import Verdict
from privmatch.audit.report.entries import entries_of
from privmatch.audit.report.json_report import render_json
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import printable, shell_line
from privmatch.mechanism.atomic import require_folder


@dataclass(frozen=True)
class Output:
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write the report here as HTML, Markdown, JSON and JUnit."),
    ] = None
    json: Json = False
    strict: Annotated[
        bool, Option("--strict", help="Exit with status 1 unless the verdict is a pass.")
    ] = False
    verbose: Annotated[
        bool, Option("--verbose", help="Print every check in full, and not only the failures.")
    ] = False

    def __post_init__(self) -> None:
        if self.out is not None:
            require_folder(self.out)

    def emit(self, report: Report) -> int:
        """Show and save `report`, and return the command's exit status."""
        command = command_line()
        findings = [
            replace(each, reproduce=each.reproduce or command)
            if each.verdict in (Verdict.FAIL, Verdict.ERROR)
            else each
            for each in report.findings
        ]
        report = replace(report, command=command, findings=findings, folder=self.out)
        try:
            self._show(report)
        finally:  # A pipe that closes early must not cost the files.
            if self.out is not None:
                from privmatch.audit.report.files import save_report

                save_report(report, self.out, strict=self.strict)
        if self.out is not None and not self.json:
            say(f"Report: {self.out / 'report.html'}")
            for entry in entries_of(report):
                if entry.replay and entry.finding.verdict == Verdict.FAIL:
                    say(f"To replay: {entry.replay}")
        return report.exit_status(self.strict)

    def _show(self, report: Report) -> None:
        if self.json:
            sys.stdout.write(render_json(report))
        else:
            from privmatch.audit.report.terminal import print_summary

            print_summary(report, self.verbose)


def command_line() -> str:
    return shell_line(["privmatch", *sys.argv[1:]])


def say(line: str) -> None:
    print(printable(line))


def warn(line: str) -> None:
    print(printable(line), file=sys.stderr)


@contextmanager
def prints_to_standard_error() -> Iterator[None]:
    """Keep the mechanism's prints out of the report, also those of C code and of workers."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
