"""privmatch witness"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from privmatch.audit.cli.market_source import MarketSource
from privmatch.audit.cli.options import WorkerOptions
from privmatch.audit.cli.output import Output, command_line, prints_to_standard_error
from privmatch.audit.code_hash import hashes_of_faults, hashes_of_mechanisms
from privmatch.audit.report.overview import Overview
from privmatch.audit.report.report import Report
from privmatch.audit.witnesses.file import naming
from privmatch.mechanism.errors import InputError


def witness(
    file: Annotated[Path, Argument(metavar="FILE", help="A witness that an audit saved.")],
    source: MarketSource,
    output: Output,
    workers: WorkerOptions,
    mechanism: Annotated[
        str | None,
        Option(metavar="FILE.py:NAME", help="Replay it against this, and not the code it names."),
    ] = None,
    fault: Annotated[
        str | None, Option(metavar="NAME", help="Replay it against this planted fault.")
    ] = None,
) -> int:
    """Replay any witness that a report saved. MARKET is needed only if it came from that market.

    A witness for your own code names its file, and the replay runs that file.
    """
    from privmatch.audit.builtin.lookup import fault_named
    from privmatch.audit.overviews.untested import OTHER_CASES
    from privmatch.audit.source import SourceCode
    from privmatch.audit.witnesses.replay import audited_code, open_witness, replay

    if mechanism is not None and fault is not None:
        raise InputError("--fault names the mechanism to replay; drop --mechanism")
    document = open_witness(file)
    planted = None if fault is None else fault_named(fault)
    market = None if source.market is None else source.load().market
    target = None if planted else mechanism or audited_code(document, file)
    with prints_to_standard_error():
        code = None if target is None else SourceCode.read(target)
        hashes = code.hashes() if code else hashes_of_mechanisms()
        hashes |= hashes_of_faults() if planted else {}
        finding = replay(document, file, code, planted, market, workers.workers())
    finding = replace(finding, reproduce=command_line())
    title = f"Replay of {file.name}" + (f" on {target}" if target else "")
    report = Report(
        title,
        [naming(finding, target)],
        document.get("seed") or 0,
        overview=Overview(untested=[OTHER_CASES], in_full=[finding.id]),
        audited_code=hashes,
        fault=fault,
        market_arguments=source.arguments("") if market is not None else (),
    )
    return output.emit(report)
