"""Each finding with all that a renderer says about it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.report.labels import PERCENT, SHOWN_ELSEWHERE, Label, label_of
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import label, percent, plain, printable, shell_line, shown
from privmatch.audit.report.topics import TOPICS, Topic, title_of, topic_of

TROUBLES = {
    Verdict.FAIL: "Failures",
    Verdict.ERROR: "Checks that crashed",
    Verdict.INCONCLUSIVE: "Checks that could not decide",
}
"""The verdicts that are never folded away, and their headings."""
_LONGEST_LIST = 16


@dataclass(frozen=True, eq=False)
class ReportEntry:
    finding: Finding
    anchor: str
    witness_path: str | None
    """Within the report's folder."""
    replay: str | None
    """The command that replays its witness."""

    @property
    def topic(self) -> Topic:
        return topic_of(self.finding.id)

    @property
    def title(self) -> str:
        title, mechanism = title_of(self.finding.id), self.finding.mechanism
        return f"{title}: {mechanism}" if mechanism else title

    @property
    def commands(self) -> dict[str, str]:
        commands = {"To reproduce": self.finding.reproduce, "To replay": self.replay}
        return {purpose: command for purpose, command in commands.items() if command}

    @property
    def evidence(self) -> Iterator[tuple[str, list[str]]]:
        """Each figure's label, and the lines of its value."""
        for key, value in self.finding.measured.items():
            named = label_of(self.topic.check, key) or Label(key.replace("_", " ").capitalize())
            if named != SHOWN_ELSEWHERE and (value := plain(value)) is not None:
                yield named.words, _lines(value, named.unit)


def entries_of(report: Report) -> list[ReportEntry]:
    entries: list[ReportEntry] = []
    for number, finding in enumerate(report.findings, 1):
        path = replay = None
        if finding.witness is not None:
            taken = {each.witness_path for each in entries if each.witness_path}
            path = free_name(taken, "witnesses", label(finding), "json")
            if report.folder is not None:
                market = report.market_arguments if "market_digest" in finding.witness else ()
                fault = [f"--fault={report.fault}"] if report.fault and finding.mechanism else []
                words = ["privmatch", "witness", str(report.folder / path), *market, *fault]
                replay = shell_line(words)
        entries.append(ReportEntry(finding, f"check-{number}", path, replay))
    return entries


def by_topic(entries: Collection[ReportEntry]) -> dict[Topic, list[ReportEntry]]:
    groups: dict[Topic, list[ReportEntry]] = {topic: [] for topic in TOPICS.values()}
    for entry in entries:
        groups.setdefault(entry.topic, []).append(entry)
    return {topic: group for topic, group in groups.items() if group}


def troubles(entries: Collection[ReportEntry]) -> dict[str, list[ReportEntry]]:
    """By heading, the worst first."""
    groups = {
        heading: [each for each in entries if each.finding.verdict == verdict]
        for verdict, heading in TROUBLES.items()
    }
    return {heading: group for heading, group in groups.items() if group}


def free_name(taken: Collection[str], folder: str, title: str, suffix: str) -> str:
    stem = re.sub(r"[^a-z0-9.]+", "-", title.lower().replace("ε", "epsilon"))[:70].strip("-.")
    names = (
        f"{folder}/{stem}{f'-{n}' if n > 1 else ''}.{suffix}" for n in range(1, len(taken) + 2)
    )
    return next(name for name in names if name not in taken)


def _lines(value: Any, unit: str) -> list[str]:
    if isinstance(value, dict):
        lines = [f"{printable(name)}: {shown(each)}" for name, each in value.items()]
    elif isinstance(value, list) and all(isinstance(each, str) for each in value):
        lines = [printable(each) for each in value]
    elif unit == PERCENT and isinstance(value, int | float):
        lines = [percent(value)]
    else:
        if value == 1 and unit.split()[:1] not in (["of"], ["in"]):
            unit = re.sub(r"s\b", "", unit.replace("copies", "copy"), count=1)
        text = shown(value)
        lines = [f"{text[1:-1] if isinstance(value, list) else text} {unit}".rstrip()]
    if len(lines) > _LONGEST_LIST:
        lines[_LONGEST_LIST:] = [f"and {len(lines) - _LONGEST_LIST:,} more, in report.json"]
    return lines or ["none"]
