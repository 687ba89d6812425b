"""Where a market's table starts, and which of its columns the user has stated."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, all_of, first_repeat, names_in
from privmatch.mechanism.files.scale import Scale
from privmatch.mechanism.files.tables.cells import is_number
from privmatch.mechanism.files.tables.column_names import ColumnNames
from privmatch.mechanism.files.tables.exports import SurveyExport, survey_export
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.table import Row, TextTable, used_columns
from privmatch.mechanism.files.tables.titles import below_titles, title_notes, uncommented


@dataclass(frozen=True)
class StatedColumns:
    bidders: list[int]
    good: int | None
    values: list[int]
    conflict: int | None
    ignored: list[int]

    @property
    def used(self) -> list[int]:
        single = [at for at in (self.good, self.conflict) if at is not None]
        return [*self.bidders, *self.values, *single]


@dataclass(frozen=True)
class TableStart:
    table: TextTable
    rows: list[Row]
    """The first rows, from the header on if there is one."""
    shapes: list[Row]
    """The same for detection: ignored columns are blank, and answers in words are numbers."""
    scale: Scale
    """The range that answers lie in, for detection, with the low end first."""
    headed: bool | None
    """None leaves it to detection."""
    stated: StatedColumns
    export: SurveyExport | None
    notes: list[str]

    def names(self, headed: bool) -> ColumnNames:
        headers = self.export.headers[:2] if self.export else self.rows[:1]
        return ColumnNames(self.table, headers if headed else [])


def table_start(
    table: TextTable, rule: AnswerRule, listed: GoodIndex, layout: Layout
) -> TableStart:
    table, notes = _without_ignored_rows(_with_a_corner(table), layout)
    scale = min(rule.scale), max(rule.scale)
    if rule.ranks:
        scale = 1, max(len(listed), len(table.sample[-1].cells))
    shapes = [_shape(row, rule, listed, layout, repr(float(scale[0]))) for row in table.sample]
    line, headed = _stated_first_line(table, layout)
    export = survey_export(table) if headed is not False else None
    if export and (layout.header_row or export.headers[0].line) == export.headers[0].line:
        table = table.without([row.line for row in export.headers[1:]])
        line, headed, notes = export.headers[0].line, True, [f"{export.tool} export", *notes]
    else:
        export, line = None, line or below_titles(shapes)[0].line
    rows = uncommented([row for row in table.sample if row.line >= line])
    kept = {row.line for row in rows}
    shapes = uncommented([row for row in shapes if row.line in kept])
    start = TableStart(table, rows, shapes, scale, headed, _NONE_STATED, export, notes)
    corner = rows[0].cell(used_columns(rows)[0])
    sure = headed or (role_of(corner) is not None and corner not in listed) or not corner
    stated = _stated_columns(replace(start.names(headed is not False), surely_headed=sure), layout)
    shapes = [row.without(stated.ignored) for row in [(rows if headed else shapes)[0], *shapes[1:]]]
    if not shapes[0].filled:
        raise InputError(f"{table.place(line)}: --ignore-column leaves no column; give fewer")
    shapes = [row for row in shapes if row.filled]
    return replace(start, shapes=shapes, stated=stated, notes=notes + title_notes(table, rows[0]))


_NONE_STATED = StatedColumns([], None, [], None, [])


def _with_a_corner(table: TextTable) -> TextTable:
    """R's `write.table` quotes its row names, and gives them no cell in the header."""
    top, *rest = table.sample
    if not re.match(rb'"[^\n]*"\n"', table.text) or role_of(top.cells[0]) or not top.cells[0]:
        return table
    if not rest or any(len(row.cells) != len(top.cells) + 1 or not row.cells[-1] for row in rest):
        return table

    def rows() -> Iterator[tuple[int, list[str]]]:
        return ((line, [""] * (line == top.line) + cells) for line, cells in table.rows())

    return replace(table, rows=rows)


def _without_ignored_rows(table: TextTable, layout: Layout) -> tuple[TextTable, list[str]]:
    if not (ignored := set(layout.ignore_row or ())):
        return table, []
    unseen = set(ignored)
    for line, _ in table.rows():
        unseen.discard(line)
        if not unseen:
            break
    else:
        raise InputError(
            f"{table.source}: --ignore-row is {next(iter(unseen))!r}, but no row starts there; "
            "give the number of the line in the file, or of the row in the sheet"
        )
    table = table.without(ignored)
    if not table.sample:
        raise InputError(f"{table.source}: --ignore-row leaves no row; give fewer")
    return table, [f"{all_of([table.row_name(line) for line in sorted(ignored)])} skipped"]


def _shape(row: Row, rule: AnswerRule, listed: GoodIndex, layout: Layout, number: str) -> Row:
    def is_answer(cell: str) -> bool:
        if layout.form == "choices":
            return any(name in listed for name in names_in(cell, listed))
        return rule.is_worded(cell)

    if not (rule.words or rule.ranks):
        return row
    is_labelled = role_of(row.filled[0]) in ("bidder", "good", "remark")
    if is_labelled and not all(map(is_answer, row.filled[:2])):  # No may head ids, or be an answer.
        return row
    cells = (
        number if cell and not is_number(cell) and is_answer(cell) else cell for cell in row.cells
    )
    return Row(row.line, list(cells))


def _stated_first_line(table: TextTable, layout: Layout) -> tuple[int | None, bool | None]:
    """The line of the table's first row, and whether that is a header, as far as options say."""
    if layout.header_row == 0:
        return table.sample[0].line, False
    if layout.header_row is not None:
        if layout.header_row not in (row.line for row in table.sample):
            raise InputError(
                f"{table.source}: --header-row is {layout.header_row}, but none of the first rows "
                "starts there; give the header's line, or 0 if there is none"
            )
        return layout.header_row, True
    given = [layout.good_column, layout.conflict_column, *(layout.bidder_column or ())]
    given += [*(layout.value_column or ()), *(layout.ignore_column or ())]
    row = None if layout.header is False else row_with_headings(table, given)
    return (None, layout.header) if row is None else (row.line, True)


def row_with_headings(table: TextTable, given: list[str | None]) -> Row | None:
    """The first row with the most of the `given` headings. A number could be any column's."""
    headings = [str(name) for name in given if name is not None and not is_number(str(name))]

    def fits(row: Row) -> tuple[int, bool]:
        names = ColumnNames(table, uncommented([row]))
        return sum(bool(names.headed(heading)) for heading in headings), len(row.filled) > 1

    best = max(table.sample[:30], key=fits)
    return best if fits(best)[0] else None


def _stated_columns(names: ColumnNames, layout: Layout) -> StatedColumns:
    stated = StatedColumns(
        names.find("--bidder-column", layout.bidder_column),
        names.find_one("--good-column", layout.good_column),
        names.find("--value-column", layout.value_column),
        names.find_one("--conflict-column", layout.conflict_column),
        names.find("--ignore-column", layout.ignore_column),
    )
    if len(stated.values) > 1:  # A pattern may have taken in too many.
        stated = replace(stated, values=[at for at in stated.values if at not in stated.ignored])
    columns = stated.used + stated.ignored
    if repeat := first_repeat(columns):
        raise InputError(
            f"{names.table.source}: two options name {names.listing([columns[repeat[0]]])}; "
            "give each column one use"
        )
    if empty := sorted(set(stated.bidders) - set(used_columns(names.table.sample))):
        raise InputError(f"{names.table.source}: {names.listing(empty)} is empty; name another")
    return stated
