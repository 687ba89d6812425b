"""Assertions for a test suite."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.auditor import audit_privacy
from privmatch.audit.report.plain_text import case_lines
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import shell_line, strict_json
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
    """Fail a test unless `audit_privacy` passes `function`.

    An inconclusive audit fails too: a test that could not have found a leak must not be green.

    Args:
        function: The function to audit, as for `audit_privacy`.
        witness_path: Where to save a leak's witness, the file from which the leak can be shown
            again. By default it goes to a new temporary file.
        **options: The keywords of `audit_privacy`, such as `epsilon`, `search` and `runs`.

    Returns:
        The `Finding`, whose verdict is `pass`.

    Raises:
        AssertionError: The verdict is not `pass`. For a leak, the message gives the case that
            shows it and the command that replays it.
        InputError: As for `audit_privacy`.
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
    """Fail a test unless `function` passes an audit of joint privacy.

    Joint privacy lets a person's own result depend on her data, but limits what everyone else's
    results say about it. Entry i of the output belongs to row i of the input, and the audit sees
    every entry but the changed row's. This is `assert_private` with `joint=True`.

    Args:
        function: The function to audit, as for `audit_privacy`.
        **options: The keywords of `assert_private`, except `joint`.

    Returns:
        The `Finding`, whose verdict is `pass`.

    Raises:
        AssertionError: The verdict is not `pass`.
        InputError: As for `audit_privacy`.
    """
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
    """Fail a test unless `run_audit` passes `mechanism` on `market`.

    As in `assert_private`, an inconclusive audit fails too.

    Args:
        market: The `Market` or `BundleMarket` to run it on.
        mechanism: The function or mechanism object to audit, as for `run_audit`.
        epsilon: The bound on privacy loss, ε, that the mechanism claims. Give this or `parameters`.
        parameters: The claim with the other `Parameters`, such as `gamma`. If `epsilon` is given
            too, it replaces the one in here.
        witness_path: Where to save the first failure's witness, the file from which the failure
            can be shown again. By default it goes to a new temporary file.
        workers: Where the runs take place; by default, in this process.
        **selection: The fields of `Selection`, such as `checks`, `min_ratio` and `seed`.

    Returns:
        The report, as from `run_audit`. Its verdict is `pass`.

    Raises:
        AssertionError: The verdict is not `pass`. The message gives each finding that did not
            pass, and the command that replays the witness if there is one.
        InputError: Neither `epsilon` nor `parameters` is given, or `run_audit` raises it.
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
        command = shell_line(["privmatch", "witness", path])
        command += " MARKET" * ("market_digest" in witness)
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
        return shell_line(["privmatch", "privacy", target, "--witness", str(witness)])
    return f"privmatch.replay_privacy(function, {str(witness)!r})"
