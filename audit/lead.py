"""The charts and tables that draw on several findings, and so lead a report."""

from collections.abc import Callable
from dataclasses import replace

from privmatch.audit.market.baselines import Baselines
from privmatch.audit.market.welfare import welfare_chart
from privmatch.audit.paper.theorems.overview import overview
from privmatch.audit.paper.theorems.run import STATEMENTS
from privmatch.audit.privacy.chain import privacy_chain
from privmatch.audit.report.report import Report


def with_lead(report: Report, baselines: Callable[[], Baselines]) -> Report:
    """`baselines` is asked only if some welfare was measured."""
    findings = report.findings
    charts = [chart for each in findings if each.id == "supply-curve" for chart in each.charts]
    tables = []
    if chain := privacy_chain(findings):
        chart, table = chain
        tables.append(table)
        if chart.categories:
            charts.append(chart)
    welfare = [each for each in findings if each.id == "welfare" and "ratio" in each.measured]
    if any(each.measured["ratio"] is not None for each in welfare):
        charts.append(welfare_chart(welfare, baselines()))
    if statements := [each for each in findings if each.id in STATEMENTS]:
        tables.append(overview(statements))
    moved = [replace(each, charts=()) if each.id == "supply-curve" else each for each in findings]
    return replace(report, findings=moved, charts=charts, tables=tables)
