"""privmatch theorems"""

from typing import Annotated

from typer import Argument

from privmatch.audit.cli.options import Quick, Seed, WorkerOptions
from privmatch.audit.cli.output import Output, say


def theorems(
    workers: WorkerOptions,
    output: Output,
    ids: Annotated[
        list[str] | None,
        Argument(metavar="[ID]...", help="Such as thm-3.5, lem-3.8 or def-3.1. By default all."),
    ] = None,
    quick: Quick = False,
    seed: Seed = 0,
) -> int:
    """Run the paper's statements, as printed and as repaired. That is evidence, not proof."""
    from privmatch.audit.findings import FALSE_ALARM_RATE
    from privmatch.audit.paper.theorems.overview import counterexample_lines, headline, overview
    from privmatch.audit.paper.theorems.run import check_statements
    from privmatch.audit.paper.theorems.verdict import CAVEAT
    from privmatch.audit.report.report import Report

    findings = check_statements(
        ids or (), quick=quick, seed=seed, error_rate=FALSE_ALARM_RATE, workers=workers.workers()
    )
    report = Report("The paper's statements", findings, seed, tables=[overview(findings)])
    status = output.emit(report)
    if not output.json:
        details = [line for finding in findings for line in counterexample_lines(finding)]
        for line in details if ids else ["Name a statement to see its counterexamples."]:
            say(line)
        say(headline(findings))
        say(f"A verdict is on the statement as repaired. {CAVEAT}")
    return status
