"""The report for people: all of it as one HTML page, and a pull request's summary in Markdown."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
from markupsafe import Markup

from privmatch.audit.findings import Chart
from privmatch.audit.report.entries import TROUBLES, by_topic, entries_of, troubles
from privmatch.audit.report.report import NOT_PRIVATE, Report, overall_verdict, tally
from privmatch.audit.report.text import label, printable, shown

_MOST_MARKDOWN_BYTES = 60_000
"""GitHub refuses a comment of over 65,536 characters."""


@dataclass(frozen=True)
class Drawing:
    chart: Chart
    svg: bytes


def render_html(report: Report, drawings: Mapping[str, Sequence[Drawing]]) -> str:
    """`drawings` are filed under a check's name if they compare its findings, or else an anchor."""
    template = _template("report.html.j2", autoescape=True, finalize=_one_line)
    return template.render(_context(report), drawings=drawings)


def render_markdown(report: Report) -> str:
    """It shows fewer findings in full, until it fits."""
    template, context = _template("report.md.j2", finalize=_markdown_text), _context(report)
    for most in (10, 3, 1, 0):
        text = template.render(context, most_findings=most)
        if len(text.encode()) <= _MOST_MARKDOWN_BYTES:
            break
    return text


def _context(report: Report) -> dict[str, Any]:
    entries = entries_of(report)
    calm = [each for each in entries if each.finding.verdict not in TROUBLES]
    return {
        "report": report,
        "overview": report.overview,
        "notice": NOT_PRIVATE,
        "troubles": troubles(entries),
        "calm": calm,
        "topics": by_topic(entries),
        "anchors": {(each.finding.id, each.finding.mechanism): each.anchor for each in entries},
    }


def _template(name: str, **escaping: Any) -> jinja2.Template:
    """Every value that it prints passes through `escaping`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("privmatch.audit.report"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **escaping,
    )
    environment.filters.update(
        shown=shown,
        label=label,
        tally=tally,
        overall_verdict=overall_verdict,
        base64=lambda data: base64.b64encode(data).decode(),
        code_block=lambda line: Markup(f"    {printable(line)}"),  # No text can end such a block.
    )
    return environment.get_template(name)


def _one_line(value: object) -> object:
    return value if hasattr(value, "__html__") else printable(value)


def _markdown_text(value: object) -> str:
    """Escape what Markdown would read as markup, a link or a formula."""
    if isinstance(value, Markup):
        return str(value)
    text = printable(value).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    inline = r"[\\`*\[\]|~$@#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\."
    return re.sub(rf"({inline}|^[-+=]|(?<=^\d)[.)](?= ))", r"\\\1", text)
