"""Save a report in every format."""

from dataclasses import replace
from pathlib import Path

from privmatch.audit.findings import Chart
from privmatch.audit.report.entries import entries_of, free_name
from privmatch.audit.report.figures import draw
from privmatch.audit.report.json_report import render_json
from privmatch.audit.report.junit import render_junit
from privmatch.audit.report.pages import Drawing, render_html, render_markdown
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import strict_json
from privmatch.mechanism.atomic import write_together


def save_report(report: Report, folder: Path, *, strict: bool = False) -> None:
    """Write all of the report's files, or none."""
    files: dict[str, bytes] = {}

    def drawn(chart: Chart, mechanism: str | None = None) -> Drawing:
        chart = replace(chart, title=f"{chart.title}: {mechanism}") if mechanism else chart
        svg = files[free_name(files, "figures", chart.title, "svg")] = draw(chart)
        return Drawing(chart, svg)

    drawings = {check: [drawn(chart)] for check, chart in report.overview.comparisons.items()}
    for entry in entries_of(report):
        finding = entry.finding
        drawings[entry.anchor] = [drawn(chart, finding.mechanism) for chart in finding.charts]
        if entry.witness_path:
            files[entry.witness_path] = strict_json(finding.witness).encode()
    files["report.html"] = render_html(report, drawings).encode()
    files["report.md"] = render_markdown(report).encode()
    files["junit.xml"] = render_junit(report, strict)
    files["report.json"] = render_json(report).encode()
    write_together(folder, files)
