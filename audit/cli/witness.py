"""privmatch witness"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from privmatch.audit.cli.market_source import MarketSource
from privmatch.audit.cli.output import Output, command_line
from privmatch.audit.report.report import Report


def witness(
    file: Annotated[Path, Argument(metavar="FILE", help="A witness that an audit saved.")],
    source: MarketSource,
    output: Output,
    fault: Annotated[
        str | None, Option(metavar="NAME", help="Replay it against this planted fault.")
    ] = None,
) -> int:
    """Replay a witness of privacy-exact. MARKET is needed only if the witness came from it."""
    from privmatch.audit.builtin.lookup import fault_named
    from privmatch.audit.privacy.exact.check import replay_witness
    from privmatch.audit.privacy.exact.witness import read_witness

    document = read_witness(file)
    mechanism = None if fault is None else fault_named(fault)
    market = None if source.market is None else source.load().market
    finding = replay_witness(document, mechanism, market, place=str(file))
    finding = replace(finding, reproduce=command_line())
    return output.emit(Report(f"Replay of {file.name}", [finding], int(document["seed"])))
