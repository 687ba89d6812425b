"""The report for CI servers. A check that decided nothing is skipped, never passed.

It holds a failure or an error exactly when the command's exit status is not 0.
"""

import io

import junitparser

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.report.report import NOT_PRIVATE, Report
from privmatch.audit.report.text import printable, shown

_RESULTS = {
    Verdict.FAIL: junitparser.Failure,
    Verdict.ERROR: junitparser.Error,
    Verdict.INCONCLUSIVE: junitparser.Skipped,
    Verdict.NOT_APPLICABLE: junitparser.Skipped,
}


def render_junit(report: Report, strict: bool) -> bytes:
    suite = junitparser.TestSuite(printable(report.title))
    for name, value in {"notice": NOT_PRIVATE, **report.provenance}.items():
        suite.add_property(name, printable(value))
    results = _RESULTS | ({Verdict.INCONCLUSIVE: junitparser.Failure} if strict else {})
    findings = list(report.findings)
    red = any(results.get(each.verdict) not in (None, junitparser.Skipped) for each in findings)
    if report.exit_status(strict) and not red:
        summary = f"--strict needs a pass, and the report as a whole is {report.verdict}."
        findings.append(Finding("strict", Verdict.FAIL, summary))
    for finding in findings:
        case = junitparser.TestCase(finding.id, printable(finding.mechanism or "privmatch"))
        summary = printable(finding.summary)
        if finding.verdict in results:
            case.result = [results[finding.verdict](summary, str(finding.verdict))]
        measured = (f"{key}: {shown(value)}" for key, value in finding.measured.items())
        case.system_out = "\n".join([summary, *measured])
        suite.add_testcase(case)
    document = junitparser.JUnitXml("privmatch")
    document.add_testsuite(suite)
    document.update_statistics()
    written = io.BytesIO()
    document.write(written, pretty=True)
    return written.getvalue()
