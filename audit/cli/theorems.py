"""privmatch theorems"""

from typing import Annotated

from typer import Argument

from privmatch.audit.cli.options import Quick, Seed, WorkerOptions
from privmatch.audit.cli.output import Output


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
    from privmatch.audit.code_hash import hashes_of_mechanisms
    from privmatch.audit.findings import FALSE_ALARM_RATE
    from privmatch.audit.overviews.paper import theorems_overview
    from privmatch.audit.paper.theorems.run import check_statements
    from privmatch.audit.report.report import Report

    findings = check_statements(
        ids or (), quick=quick, seed=seed, error_rate=FALSE_ALARM_RATE, workers=workers.workers()
    )
    overview = theorems_overview(findings, [each.id for each in findings if ids], quick)
    title, hashes = "The paper's statements", hashes_of_mechanisms()
    return output.emit(Report(title, findings, seed, overview=overview, audited_code=hashes))
