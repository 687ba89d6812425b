"""A report: findings, and what is needed to produce them again."""

import platform
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata

from privmatch.audit.findings import Chart, Finding, Table, Verdict

NOT_PRIVATE = (
    "This report is not private. It can hold true welfare, loads, optima and inputs: "
    "share it only with those who may see the data."
)

_MOST_LEADING = 12

_LIBRARIES = (
    "privmatch numpy scipy numba pulp highspy hypothesis opendp".split()  # noqa: SIM905
)


def version_of(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {each: version_of(each) for each in _LIBRARIES}


@dataclass(frozen=True)
class Report:
    title: str
    findings: Sequence[Finding]
    seed: int
    command: str = ""
    source: Mapping[str, str] = field(default_factory=dict)
    """The input: its `name`, its `sha256`, and how it was `read`."""
    charts: Sequence[Chart] = ()
    """Charts and tables that draw on several findings. They come before the findings' own."""
    tables: Sequence[Table] = ()
    vacuous: bool = False
    """The subject of the audit was never exercised, whatever the side checks found."""
    versions: Mapping[str, str] = field(default_factory=_versions)

    @property
    def verdict(self) -> Verdict:
        found = {finding.verdict for finding in self.findings}
        if Verdict.FAIL in found:
            return Verdict.FAIL
        if Verdict.ERROR in found:
            return Verdict.ERROR
        if self.vacuous or found <= {Verdict.NOT_APPLICABLE}:
            return Verdict.NOT_APPLICABLE
        return Verdict.INCONCLUSIVE if Verdict.INCONCLUSIVE in found else Verdict.PASS

    @property
    def tally(self) -> str:
        counts = Counter(finding.verdict for finding in self.findings)
        return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])

    @property
    def is_long(self) -> bool:
        return len(self.findings) > _MOST_LEADING

    @property
    def leading(self) -> list[Finding]:
        """What a page shows in full before its figures. A long report leaves out the passes."""
        return [each for each in self.findings if not self.is_long or each.verdict != Verdict.PASS]

    @property
    def by_mechanism(self) -> dict[str | None, list[Finding]]:
        groups: dict[str | None, list[Finding]] = {}
        for finding in self.findings:
            groups.setdefault(finding.mechanism, []).append(finding)
        return groups

    @property
    def provenance(self) -> dict[str, str]:
        return {
            "command": self.command,
            "seed": str(self.seed),
            **{f"input {key}": value for key, value in self.source.items()},
            "versions": ", ".join(f"{name} {number}" for name, number in self.versions.items()),
        }

    def exit_status(self, strict: bool) -> int:
        """With `strict`, anything short of a pass is a failure."""
        if self.verdict == Verdict.ERROR:
            return 3
        return int(self.verdict == Verdict.FAIL or (strict and self.verdict != Verdict.PASS))
