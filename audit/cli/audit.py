"""privmatch audit"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from privmatch.audit.builtin.registry import PROFILES
from privmatch.audit.cli.groups import flags_of
from privmatch.audit.cli.market_source import MarketSource
from privmatch.audit.cli.options import MECHANISM_NAMES, MechanismOptions, Seed, WorkerOptions
from privmatch.audit.cli.output import Output, prints_to_standard_error
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.report.text import shell_line
from privmatch.audit.report.topics import topic_of
from privmatch.audit.selection import ALL_CHECKS, USUAL_CHECKS, Selection
from privmatch.mechanism.atomic import write_together
from privmatch.mechanism.errors import InputError

_REPLACED_BASELINE = "replaced-baseline.json"
BUILT_IN_MARKET = "correlated:1000000x3"
"""Large enough for the paper's auctions to allocate at ε = 1."""


def audit(
    source: MarketSource,
    options: MechanismOptions,
    workers: WorkerOptions,
    output: Output,
    mechanism: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"{MECHANISM_NAMES}, or your own as FILE.py:NAME; repeatable. By default all of "
            "ours that apply.",
        ),
    ] = None,
    check: Annotated[
        list[str] | None,
        Option(metavar="ID", help=f"Run only these; repeatable: {', '.join(ALL_CHECKS)}."),
    ] = None,
    trials: Annotated[
        int | None, Option(metavar="N", help="Runs on the market. By default 3 to 20, by its size.")
    ] = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="Runs of the sampled privacy check.")
    ] = None,
    min_ratio: Annotated[
        float | None,
        Option(metavar="R", help="Fail below this share of the optimum. By default a lottery's."),
    ] = None,
    baseline: Annotated[
        Path | None,
        Option(
            metavar="REPORT.json",
            help="Fail if welfare is below this earlier report's by more than chance.",
        ),
    ] = None,
    fault: Annotated[
        str | None, Option(metavar="NAME", help="Audit a planted fault, to see the checks fail.")
    ] = None,
    thorough: Annotated[
        bool,
        Option("--thorough", help="Run the theorems and bounds in full, not their quick form."),
    ] = False,
    seed: Seed = 0,
) -> int:
    """Check privacy, feasibility and welfare on a market.

    With no MARKET it uses a built-in one, and also checks the paper's theorems and lower bounds.
    """
    everything = source.market is None and not mechanism and fault is None
    selection = Selection(
        checks=check or (ALL_CHECKS if everything or thorough else USUAL_CHECKS),
        trials=trials,
        runs=runs,
        min_ratio=min_ratio,
        thorough=thorough,
        seed=seed,
        baseline=baseline,
    )
    parameters, pool = options.parameters(), workers.workers()
    if mechanism and fault is not None:
        raise InputError("--fault names the mechanism to audit; drop --mechanism")
    loaded = source.load(default=BUILT_IN_MARKET)

    from privmatch.audit.builtin.lookup import fault_named
    from privmatch.audit.job import run_audit
    from privmatch.audit.overviews.market import with_invented_market
    from privmatch.audit.source import SourceCode

    with prints_to_standard_error():
        names = dict.fromkeys(mechanism or ())
        named = [
            SourceCode.read(name) if ":" in name or name.endswith(".py") else name for name in names
        ]
        mechanisms = named if fault is None else [fault_named(fault)]
        report = run_audit(loaded.market, mechanisms, parameters, selection, workers=pool)
    files = ", ".join(each.target for each in named if isinstance(each, SourceCode))
    detail = f" with the fault {fault}" if fault else f" (from {files})" if files else ""
    title = f"{report.title}{detail} on {loaded.name}"
    market = source.arguments(BUILT_IN_MARKET)
    chosen = [f"--fault={fault}"] if fault else [f"--mechanism={name}" for name in names]
    common = [*market, *flags_of(options), *flags_of(selection, but=["checks", "baseline"])]
    baseline = baseline and _kept(baseline, output.out)
    findings = [
        replace(each, reproduce=_one_check(each, report.findings, common, chosen, baseline))
        if each.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE) and not each.reproduce
        else each
        for each in report.findings
    ]
    overview = with_invented_market(report.overview) if loaded.is_invented else report.overview
    return output.emit(
        replace(
            report,
            title=title,
            findings=findings,
            source=loaded.source,
            overview=overview,
            market_arguments=market,
            fault=fault,
        )
    )


def _kept(baseline: Path, out: Path | None) -> Path:
    """The baseline, or a copy if the new report is about to replace it."""
    if out is None or baseline.resolve() != (out / "report.json").resolve():
        return baseline
    write_together(out, {_REPLACED_BASELINE: baseline.read_bytes()})
    return out / _REPLACED_BASELINE


def _one_check(
    finding: Finding,
    findings: Sequence[Finding],
    common: Sequence[str],
    chosen: Sequence[str],
    baseline: Path | None,
) -> str:
    """The command that runs this check alone. `chosen` are the options that named mechanisms."""
    audited = list(dict.fromkeys(each.mechanism for each in findings if each.mechanism))
    # With more mechanisms than ours, each test's error rate depends on how many there are.
    # Namesakes go by their files, in a baseline too, but only while they are audited together.
    separable = len(chosen) == len(audited) <= len(PROFILES) and ":" not in "".join(audited)
    if finding.mechanism and not chosen:
        chosen = [f"--mechanism={finding.mechanism}"]
    elif finding.mechanism and separable:
        chosen = [chosen[audited.index(finding.mechanism)]]
    check = topic_of(finding.id).check
    earlier = [f"--baseline={baseline}"] if baseline and check == "welfare" else []
    return shell_line(["privmatch", "audit", *common, *chosen, f"--check={check}", *earlier])
