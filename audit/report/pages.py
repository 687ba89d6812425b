"""The report for people: one self-contained HTML page, and Markdown with figures beside it."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from privmatch.audit.findings import Chart, Verdict
from privmatch.audit.report.report import NOT_PRIVATE, Report
from privmatch.audit.report.text import label, printable, shown

MEANINGS = {
    Verdict.PASS: "No check found a fault. That is evidence, not proof.",
    Verdict.FAIL: "At least one check found a fault.",
    Verdict.INCONCLUSIVE: "No check found a fault, but at least one lacked the power to.",
    Verdict.NOT_APPLICABLE: "A premise is unmet, so the subject of this audit was not exercised.",
    Verdict.ERROR: "A check crashed, so the audit is incomplete.",
}

_MARKS = {
    Verdict.PASS: "✓",
    Verdict.FAIL: "✗",
    Verdict.INCONCLUSIVE: "?",
    Verdict.NOT_APPLICABLE: "∅",
    Verdict.ERROR: "!",
}


@dataclass(frozen=True)
class Drawing:
    chart: Chart
    path: str
    svg: bytes


def render_html(report: Report, drawings: Sequence[Drawing]) -> str:
    return _render("report.html.j2", report, drawings, autoescape=True, finalize=_one_line)


def render_markdown(report: Report, drawings: Sequence[Drawing]) -> str:
    return _render("report.md.j2", report, drawings, finalize=_markdown_text)


def _render(template: str, report: Report, drawings: Sequence[Drawing], **escaping: Any) -> str:
    """Every value that a template prints passes through `escaping`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("privmatch.audit.report"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        **escaping,
    )
    environment.filters.update(
        shown=shown, label=label, base64=lambda data: base64.b64encode(data).decode()
    )
    numbers = {id(finding): number for number, finding in enumerate(report.findings, 1)}
    return environment.get_template(template).render(
        report=report,
        drawings=drawings,
        notice=NOT_PRIVATE,
        meaning=MEANINGS[report.verdict],
        marks=_MARKS,
        anchor=lambda finding: f"check-{numbers[id(finding)]}",
    )


def _one_line(value: object) -> object:
    return value if hasattr(value, "__html__") else printable(value)


def _markdown_text(value: object) -> str:
    """Escape what Markdown would read as markup, a link or a formula."""
    text = printable(value).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    inline = r"[\\`*\[\]|~$@#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\."
    return re.sub(rf"({inline}|^[-+=]|(?<=^\d)[.)](?= ))", r"\\\1", text)
