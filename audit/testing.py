"""Privacy assertions for a test suite."""

import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.sampled.auditor import audit_privacy
from privmatch.audit.privacy.sampled.verdict import case_lines
from privmatch.audit.report.text import strict_json
from privmatch.audit.source import target_of
from privmatch.audit.witnesses.file import naming


def assert_private(
    function: Callable[..., Any],
    *,
    epsilon: float,
    witness_path: str | Path | None = None,
    **options: Any,
) -> Finding:
    """Fail unless `audit_privacy`, which takes the other options, passes `function`.

    An inconclusive audit fails too: a test that could not have found a leak must not be green.
    A leak's witness is saved at `witness_path`, or else in a new temporary file.
    """
    __tracebackhide__ = True
    finding = audit_privacy(function, epsilon=epsilon, **options)
    if finding.verdict == Verdict.PASS:
        return finding
    lines = [f"{finding.verdict}: {finding.summary}", *case_lines(finding)]
    if finding.verdict == Verdict.FAIL:
        path = _save(naming(finding, target_of(function)), witness_path)
        lines += [f"Witness: {path}", f"To replay: {_replay_command(function, path)}"]
    raise AssertionError("\n".join(lines))


def assert_jointly_private(
    function: Callable[..., Any], *, epsilon: float, **options: Any
) -> Finding:
    """As `assert_private`, for an observer of every entry of the output but the changed row's."""
    __tracebackhide__ = True
    return assert_private(function, epsilon=epsilon, joint=True, **options)


def _save(finding: Finding, path: str | Path | None) -> Path:
    path = Path(path or Path(tempfile.mkdtemp(prefix="privmatch-")) / "witness.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(strict_json(finding.witness), encoding="utf-8")
    return path


def _replay_command(function: Callable[..., Any], witness: Path) -> str:
    """A shell command if the function has a name in its file, and otherwise a Python call."""
    if target := target_of(function):
        return shlex.join(["privmatch", "privacy", target, "--witness", str(witness)])
    return f"privmatch.replay_privacy(function, {str(witness)!r})"
