"""A report: findings, and what is needed to produce them again."""

import platform
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from privmatch.audit.code_hash import hash_of_privmatch
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.report.overview import Overview
from privmatch.mechanism.files.names import counted

NOT_PRIVATE = (
    "This report is not private. It can hold the inputs, and true figures about them: "
    "share it only with those who may see the data."
)

_MEANINGS = {
    Verdict.PASS: "No check found a fault. That is evidence, not proof.",
    Verdict.FAIL: "{} found a fault.",
    Verdict.INCONCLUSIVE: "No check found a fault, but {} could not decide.",
    Verdict.NOT_APPLICABLE: "This is no pass: nothing was allocated, or no check applied.",
    Verdict.ERROR: "{} crashed, so the audit is incomplete.",
}
_INPUT_LABELS = {
    "name": "Input",
    "sha256": "Input's SHA-256",
    "read": "Read as",
    "warnings": "Warnings",
    "allocation": "Allocation",
    "allocation_sha256": "Allocation's SHA-256",
}
_LIBRARIES = (
    "privmatch numpy scipy numba pulp highspy hypothesis opendp".split()  # noqa: SIM905
)


def version_of(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def _versions() -> dict[str, str]:
    used = [*_LIBRARIES, *({"diffprivlib"} & sys.modules.keys())]
    return {"python": platform.python_version()} | {each: version_of(each) for each in used}


def overall_verdict(findings: Iterable[Finding], vacuous: bool = False) -> Verdict:
    found = {finding.verdict for finding in findings}
    if Verdict.FAIL in found:
        return Verdict.FAIL
    if Verdict.ERROR in found:
        return Verdict.ERROR
    if vacuous or found <= {Verdict.NOT_APPLICABLE}:
        return Verdict.NOT_APPLICABLE
    return Verdict.INCONCLUSIVE if Verdict.INCONCLUSIVE in found else Verdict.PASS


def tally(findings: Iterable[Finding]) -> str:
    counts = Counter(finding.verdict for finding in findings)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])


@dataclass(frozen=True)
class Report:
    title: str
    findings: Sequence[Finding]
    seed: int
    command: str = ""
    source: Mapping[str, str] = field(default_factory=dict)
    """The input: its `name`, its `sha256`, and how it was `read`."""
    overview: Overview = field(default_factory=Overview)
    audited_code: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file or set of files, by its name."""
    vacuous: bool = False
    """The subject of the audit was never exercised, whatever the side checks found."""
    folder: Path | None = None
    """Where it is saved, for the commands that replay its witnesses."""
    market_arguments: Sequence[str] = ()
    """Those that name the audited market, for the witnesses that hold only its hash."""
    fault: str | None = None
    """The planted fault that was audited, which a witness does not name."""
    date: str = field(default_factory=lambda: datetime.now(UTC).date().isoformat())
    versions: Mapping[str, str] = field(default_factory=_versions)
    auditor_hash: str = field(default_factory=hash_of_privmatch)

    @property
    def verdict(self) -> Verdict:
        return overall_verdict(self.findings, self.vacuous)

    @property
    def tally(self) -> str:
        return tally(self.findings)

    @property
    def meaning(self) -> str:
        """Of the verdict, in a few sentences."""
        count = sum(finding.verdict == self.verdict for finding in self.findings)
        checks = counted(count, "check")
        return " ".join([_MEANINGS[self.verdict].format(checks), *self.overview.caveats])

    @property
    def provenance(self) -> list[tuple[str, str, str]]:
        """Each fact's key for programs, its label for people, and its value."""
        libraries = ", ".join(f"{name} {number}" for name, number in self.versions.items())
        facts = [
            ("date", "Date (UTC)", self.date),
            ("command", "Command", self.command),
            ("seed", "Seed", str(self.seed)),
            *((f"input {k}", _INPUT_LABELS.get(k, k), text) for k, text in self.source.items()),
            *((f"code {k}", f"SHA-256 of {k}", text) for k, text in self.audited_code.items()),
            ("auditor", "SHA-256 of all of privmatch", self.auditor_hash),
            ("versions", "Versions", libraries),
        ]
        return [fact for fact in facts if fact[2]]

    def exit_status(self, strict: bool) -> int:
        """With `strict`, anything short of a pass is a failure."""
        if self.verdict == Verdict.ERROR:
            return 3
        return int(self.verdict == Verdict.FAIL or (strict and self.verdict != Verdict.PASS))
