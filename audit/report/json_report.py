"""The report for programs. Later versions may add keys, but keep these as they are."""

from dataclasses import asdict
from typing import Any

from privmatch.audit.findings import Finding
from privmatch.audit.report.report import NOT_PRIVATE, Report
from privmatch.audit.report.text import strict_json

SCHEMA = 1


def render_json(report: Report) -> str:
    return strict_json(
        {
            "schema": SCHEMA,
            "notice": NOT_PRIVATE,
            "verdict": report.verdict,
            "seed": report.seed,
            "command": report.command,
            "input": report.source,
            "versions": report.versions,
            "date": report.date,
            "audited_code": report.audited_code,
            "auditor_sha256": report.auditor_hash,
            "checks": [_check(finding) for finding in report.findings],
        }
    )


def _check(finding: Finding) -> dict[str, Any]:
    return {
        "id": finding.id,
        "mechanism": finding.mechanism,
        "verdict": finding.verdict,
        "summary": finding.summary,
        "measured": finding.measured,
        "tables": [asdict(table) for table in finding.tables],
        "witness": finding.witness,
        "reproduce": finding.reproduce,
    }
