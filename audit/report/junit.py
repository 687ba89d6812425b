"""The report for CI servers. A check that decided nothing is skipped, never passed.

It holds a failure or an error exactly when the command's exit status is not 0.
"""

import io
from dataclasses import replace

import junitparser

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.report.entries import ReportEntry, entries_of
from privmatch.audit.report.plain_text import case_lines
from privmatch.audit.report.report import NOT_PRIVATE, Report
from privmatch.audit.report.text import printable

_RESULTS = {
    Verdict.FAIL: junitparser.Failure,
    Verdict.ERROR: junitparser.Error,
    Verdict.INCONCLUSIVE: junitparser.Skipped,
    Verdict.NOT_APPLICABLE: junitparser.Skipped,
}


def render_junit(report: Report, strict: bool) -> bytes:
    suite = junitparser.TestSuite(printable(report.title))
    suite.add_property("notice", NOT_PRIVATE)
    for key, _, value in report.provenance:
        suite.add_property(printable(key), printable(value))
    results = _RESULTS | ({Verdict.INCONCLUSIVE: junitparser.Failure} if strict else {})
    kinds = {results.get(each.verdict) for each in report.findings}
    if report.exit_status(strict) and kinds <= {None, junitparser.Skipped}:
        summary = f"--strict needs a pass, and the report as a whole is {report.verdict}."
        red = Finding("strict", Verdict.FAIL, f"{summary} {report.meaning}")
        report = replace(report, findings=[*report.findings, red])
    for entry in entries_of(report):
        finding = entry.finding
        case = junitparser.TestCase(finding.id, printable(finding.mechanism or "privmatch"))
        summary = printable(finding.summary)
        if finding.verdict in results:
            result = results[finding.verdict](summary, str(finding.verdict))
            result.text = _body(entry)  # Many servers show this, and not the message.
            case.result = [result]
        evidence = (f"{name}: {'; '.join(lines)}" for name, lines in entry.evidence)
        case.system_out = "\n".join([summary, *map(printable, evidence)])
        suite.add_testcase(case)
    document = junitparser.JUnitXml("privmatch")
    document.add_testsuite(suite)
    document.update_statistics()
    written = io.BytesIO()
    document.write(written, pretty=True)
    return written.getvalue()


def _body(entry: ReportEntry) -> str:
    commands = [f"{purpose}: {command}" for purpose, command in entry.commands.items()]
    return "\n".join(map(printable, [entry.finding.summary, *case_lines(entry.finding), *commands]))
