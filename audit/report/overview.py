"""What a report opens with, already in words. `audit/overviews` writes one for each command."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from privmatch.audit.findings import Chart, Table, Verdict

NOT_MEASURED = "–"


@dataclass(frozen=True)
class Note:
    label: str
    text: str
    """If it is empty, the terminal leaves the note out."""
    more: str = ""
    """Definitions and reasons, for which only the pages have room."""

    @property
    def whole(self) -> str:
        return f"{self.text} {self.more}".strip()


@dataclass(frozen=True)
class ResultCell:
    text: str = NOT_MEASURED
    check: tuple[str, str | None] | None = None
    """The id and the mechanism of the finding that it comes from."""
    is_fault: bool = False


@dataclass(frozen=True)
class ResultRow:
    name: ResultCell
    verdict: Verdict
    cells: Sequence[ResultCell]


@dataclass(frozen=True)
class Results:
    """A row for each thing that was audited: its name, its verdict and its figures."""

    name_heading: str
    columns: Mapping[str, Sequence[str]]
    """The figures' headings, in groups by where the figures come from."""
    rows: Sequence[ResultRow]
    notes: Sequence[Note] = ()
    verdict_heading: str = "Verdict"

    @property
    def headings(self) -> list[str]:
        return [heading for group in self.columns.values() for heading in group]

    @property
    def table(self) -> Table:
        rows = [
            [row.name.text, str(row.verdict), *(c.text + " ✗" * c.is_fault for c in row.cells)]
            for row in self.rows
        ]
        return Table("", [self.name_heading, self.verdict_heading, *self.headings], rows)


@dataclass(frozen=True)
class Section:
    """A few sentences, and the tables that bear them out."""

    text: str
    tables: Sequence[Table] = ()
    folded_tables: Sequence[Table] = ()
    opening: str = ""
    """What the pages have room to say before the `text`."""


@dataclass(frozen=True)
class Overview:
    claims: Sequence[Note] = ()
    results: Results | None = None
    """Without it, a report lists each finding's summary."""
    caveats: Sequence[str] = ()
    """Sentences without which the verdict would claim too much."""
    changes: Section | None = None
    """Since the `--baseline`."""
    untested: Sequence[Note] = ()
    paper: Section | None = None
    in_full: Collection[str] = ()
    """The ids of checks whose detail was asked for, so it shows even if they pass."""
    comparisons: Mapping[str, Chart] = field(default_factory=dict)
    """By check: a chart of its findings for all the mechanisms."""
