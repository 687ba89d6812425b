"""privmatch privacy"""

import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from privmatch.audit.cli.options import WorkerOptions
from privmatch.audit.cli.output import Output, command_line, prints_to_standard_error
from privmatch.audit.findings import Verdict
from privmatch.audit.interrupt import AuditInterrupt
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import shell_line
from privmatch.audit.witnesses.file import naming, read_object
from privmatch.mechanism.errors import InputError


@dataclass(frozen=True)
class ClaimOptions:
    """Options that a witness supplies when they are left out."""

    epsilon: Annotated[float | None, Option(metavar="E", help="The claimed ε.")] = None
    delta: Annotated[float | None, Option(metavar="D", help="The claimed δ. [default: 0]")] = None
    mu: Annotated[
        float | None, Option(metavar="M", help="Or the claimed μ of Gaussian privacy.")
    ] = None
    zcdp: Annotated[
        float | None, Option(metavar="RHO", help="Or the claimed ρ of zero-concentrated privacy.")
    ] = None
    runs: Annotated[
        int | None,
        Option(metavar="N", help="Outputs to draw, in all. [default: 1000000; 24000 with --exact]"),
    ] = None
    confidence: Annotated[
        float | None, Option(metavar="C", help="Of the bound. [default: 0.999]")
    ] = None
    seed: Annotated[
        int | None, Option(metavar="N", help="The same seed gives the same findings. [default: 0]")
    ] = None


@dataclass(frozen=True)
class SearchOptions:
    pair: Annotated[
        Path | None, Option(metavar="PAIR.json", help='{"data": ..., "neighbour": ...}')
    ] = None
    search: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="How neighbours differ. For records: replace, or add-remove. For an array: one "
            "entry moves by 1 (one), every entry does (all), or a row in [0, 1] is replaced "
            "(bidder).",
        ),
    ] = None
    bounds: Annotated[
        str | None, Option(metavar="LO:HI", help="A record is a number in this range.")
    ] = None
    columns: Annotated[
        Path | None,
        Option(
            metavar="FILE.json",
            help="A record is a row. The file names its columns, as in "
            '{"age": {"min": 0, "max": 100}, "city": ["a", "b"]}',
        ),
    ] = None
    dirty: Annotated[
        bool, Option("--dirty", help="Also try records outside that, NaN and infinities.")
    ] = False
    shape: Annotated[
        str | None, Option(metavar="N[xK]", help="Of the array; or a fixed number of records.")
    ] = None
    joint: Annotated[
        bool, Option("--joint", help="Hide the changed row's entry of the output.")
    ] = False
    float_bits: Annotated[
        bool, Option("--float-bits", help="Also look for leaks in floating-point rounding.")
    ] = False
    exact: Annotated[
        bool, Option("--exact", help="Replay the noise calls, in place of sampling the output.")
    ] = False
    stop_early: Annotated[
        bool, Option("--stop-early", help="Stop as soon as the claim is refuted.")
    ] = False
    seconds: Annotated[float | None, Option(metavar="S", help="Stop at this time.")] = None

    def arguments(self) -> dict[str, Any]:
        arguments = asdict(self)
        if self.bounds is not None:
            try:
                low, high = map(float, self.bounds.replace("−", "-").split(":"))
            except ValueError:
                raise InputError(
                    f"--bounds is {self.bounds!r}; give LO:HI, such as 0:100"
                ) from None
            arguments["bounds"] = (low, high)
        if self.shape is not None:
            if not re.fullmatch(r"\d{1,18}([xX×]\d{1,18})?", self.shape):
                raise InputError(f"--shape is {self.shape!r}; give N or NxK, such as 5 or 4x2")
            arguments["shape"] = tuple(map(int, re.findall(r"\d+", self.shape)))
        return arguments


def privacy(
    target: Annotated[
        str,
        Argument(metavar="FILE.py:NAME", help="A function of (data, rng) or (data, rng, size)."),
    ],
    test: ClaimOptions,
    inputs: SearchOptions,
    workers: WorkerOptions,
    output: Output,
    witness: Annotated[
        Path | None, Option(metavar="FILE", help="Test again the case that an audit saved.")
    ] = None,
) -> int:
    """Look for a privacy leak in any Python function."""
    from privmatch.audit.overviews.function import function_overview
    from privmatch.audit.privacy.auditor import (
        audit_privacy,
        replay_privacy,
    )
    from privmatch.audit.privacy.exact.search.witness import KIND as EXACT_KIND
    from privmatch.audit.source import SourceCode

    if witness is not None and replace(inputs, exact=False) != SearchOptions():
        raise InputError("--witness fixes the pair and how it is tested; drop the other options")
    if witness is not None and inputs.exact and read_object(witness).get("kind") != EXACT_KIND:
        raise InputError(f"{witness} did not come from --exact; give it as --pair")
    given = {name: value for name, value in asdict(test).items() if value is not None}
    given |= {"workers": workers.workers()} | ({} if witness else inputs.arguments())
    interrupted = False
    with prints_to_standard_error():
        function = SourceCode.read(target)
        hashes = function.hashes()
        try:
            if witness is None:
                finding = audit_privacy(function, **given)
            else:
                finding = replay_privacy(function, witness, **given)
        except AuditInterrupt as interrupt:
            finding, interrupted = interrupt.finding, True

    reproduce = command_line()
    if output.out is not None and finding.witness is not None and finding.verdict == Verdict.FAIL:
        saved = output.out / "witnesses" / f"{finding.id}.json"
        reproduce = shell_line(["privmatch", "privacy", target, "--witness", str(saved)])
    source = {"name": target, "sha256": function.sha256}
    finding = replace(naming(finding, target), reproduce=reproduce)
    saved_case = finding.witness or {}
    overview = function_overview(
        finding,
        function.name,
        joint=inputs.joint or bool(saved_case.get("joint")),
        replayed=witness is not None,
        dirty=inputs.dirty,
        float_bits=inputs.float_bits or bool(saved_case.get("float_bits")),
    )
    report = Report(
        f"Privacy audit of {target}",
        [finding],
        finding.measured["seed"],
        source=source,
        overview=overview,
        audited_code=hashes,
    )
    status = output.emit(report)
    return 130 if interrupted else status
