"""The report for CI servers. A check that decided nothing is skipped, never passed."""

import io

import junitparser

from privmatch.audit.findings import Verdict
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
    for finding in report.findings:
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
