"""Assertions for a test suite."""

import shlex
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.auditor import audit_privacy, case_lines
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import strict_json
from privmatch.audit.selection import Selection
from privmatch.audit.source import target_of
from privmatch.audit.witnesses.file import AUDITED, naming
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.parameters import Parameters


def assert_private(
    function: Callable[..., Any],
    *,
    witness_path: str | Path | None = None,
    **options: Any,
) -> Finding:
    """Fail unless `audit_privacy`, which takes the other options, passes `function`.

    An inconclusive audit fails too: a test that could not have found a leak must not be green.
    A leak's witness is saved at `witness_path`, or else in a new temporary file.
    """
    __tracebackhide__ = True
    finding = audit_privacy(function, **options)
    if finding.verdict == Verdict.PASS:
        return finding
    lines = [f"{finding.verdict}: {finding.summary}", *case_lines(finding)]
    if finding.verdict == Verdict.FAIL:
        target = target_of(function)
        path = _save(naming(finding, target), witness_path)
        lines += [f"Witness: {path}", f"To replay: {_replay_command(target, path)}"]
    raise AssertionError("\n".join(lines))


def assert_jointly_private(function: Callable[..., Any], **options: Any) -> Finding:
    """As `assert_private`, for an observer of every entry of the output but the changed row's."""
    __tracebackhide__ = True
    return assert_private(function, joint=True, **options)


def assert_audit_passes(
    market: AnyMarket,
    mechanism: Any,
    *,
    epsilon: float | None = None,
    parameters: Parameters | None = None,
    witness_path: str | Path | None = None,
    workers: Workers | None = None,
    **selection: Any,
) -> Report:
    """Fail unless `run_audit` passes `mechanism`, a function or an object, on `market`.

    `epsilon` is its claim, and `parameters` may hold that with α, ρ and γ. The other options are
    those of `Selection`. As in `assert_private`, an inconclusive audit fails too.
    """
    __tracebackhide__ = True
    from privmatch.audit.job import run_audit  # It loads Numba, which the other assertions spare.

    if epsilon is not None:
        parameters = replace(parameters or Parameters(), epsilon=epsilon)
    if parameters is None:
        raise InputError("epsilon is missing; give the ε that the mechanism claims")
    report = run_audit(market, [mechanism], parameters, Selection(**selection), workers=workers)
    if report.verdict == Verdict.PASS:
        return report
    lines = [f"{report.title}: {report.verdict}"]
    lines += [
        f"{f.verdict}: {f.id}: {f.summary}" for f in report.findings if f.verdict != Verdict.PASS
    ]
    for finding in [f for f in report.findings if f.verdict == Verdict.FAIL and f.witness][:1]:
        path, witness = _save(finding, witness_path), finding.witness or {}
        unnamed = AUDITED not in witness and witness["kind"] != "privacy-exact"
        command = f"privmatch witness {shlex.quote(str(path))}"
        lines.append(f"To replay: {command}{' --mechanism FILE.py:NAME' * unnamed}")
    raise AssertionError("\n".join(lines))


def _save(finding: Finding, path: str | Path | None) -> Path:
    path = Path(path or Path(tempfile.mkdtemp(prefix="privmatch-")) / "witness.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(strict_json(finding.witness), encoding="utf-8")
    return path


def _replay_command(target: str | None, witness: Path) -> str:
    """A shell command if the function has a name in its file, and otherwise a Python call."""
    if target:
        return shlex.join(["privmatch", "privacy", target, "--witness", str(witness)])
    return f"privmatch.replay_privacy(function, {str(witness)!r})"
