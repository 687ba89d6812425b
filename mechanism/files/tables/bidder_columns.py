"""In a table with a row per bidder: which columns name her, and which hold her answers."""

from dataclasses import dataclass

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, first_repeat
from privmatch.mechanism.files.tables.cells import are_emails, are_moments, is_word, mostly_words
from privmatch.mechanism.files.tables.column_names import ColumnNames
from privmatch.mechanism.files.tables.conflicts import heads_conflicts
from privmatch.mechanism.files.tables.exports import grid_parts, listed_name
from privmatch.mechanism.files.tables.heading import TableTop
from privmatch.mechanism.files.tables.labels import has_word, is_name, role_of, words_of
from privmatch.mechanism.files.tables.start import TableStart
from privmatch.mechanism.files.tables.table import Row, cells_in, used_columns
from privmatch.mechanism.files.tables.titles import require_title_apart


@dataclass(frozen=True)
class BidderColumns:
    names: ColumnNames
    header: Row | None
    """With each good's name in place of a heading that has a question in front of it."""
    first_line: int
    width: int
    ids: list[int]
    people: list[int]
    """Skipped columns that also say who the bidder is."""
    sure_people: list[int]
    """Those of them that a survey tool fills in."""
    answers: list[int]
    conflict: int | None
    skipped: list[int]

    @property
    def texts(self) -> list[int]:
        return self.ids + self.people + ([] if self.conflict is None else [self.conflict])

    @property
    def notes(self) -> list[str]:
        names, header = self.names, self.header
        return [
            f"id {names.listing(self.ids)}" if self.ids else "no id column",
            f"header in {names.table.row_name(header.line)}" if header else "no header",
            *([] if self.conflict is None else [f"conflict {names.listing([self.conflict])}"]),
            *names.skipped(self.skipped),
        ]


def bidder_columns(start: TableStart, listed: GoodIndex, layout: Layout) -> BidderColumns:
    """`listed` has the goods that may head columns."""
    stated, export, shapes = start.stated, start.export, start.shapes
    left, headed = used_columns(shapes)[0], start.headed
    if headed is None:
        top = TableTop(start.table, shapes, start.scale, listed)
        headed = top.has_header(left, left in stated.bidders or layout.id_column)
    names, header, rows = start.names(headed), None, shapes[headed:]
    if headed:
        cells = start.rows[0].without(stated.ignored).cells
        header = Row(shapes[0].line, [listed_name(cell, listed) for cell in cells])
        width = max(at for at, cell in enumerate(start.rows[0].cells) if cell) + 1
    else:
        width = max(len(row.cells) for row in start.rows)
    width = max([width, *(at + 1 for at in stated.used + stated.ignored)])
    top = TableTop(start.table, [header, *rows] if header else rows, start.scale, listed)
    own = set(export.own if export else ())
    free = sorted(set(range(width)) - {*stated.used, *stated.ignored, *own})
    asides = {at for at in free if header and top.is_aside(header.cell(at), cells_in(rows, at))}
    people = [at for at in sorted(asides) if _says_who(names.heading(at), cells_in(rows, at))]
    ids = stated.bidders
    if not ids and export and export.ids not in stated.used + stated.ignored:
        ids = [] if layout.id_column is False else [export.ids]
        people += [at for at in export.people if at not in stated.used + stated.ignored]
    elif not ids:
        has_ids = layout.id_column
        if has_ids is None:
            several = len(used_columns(shapes)) > 1
            has_ids = several and left in free and top.has_ids(header, rows, left)
        asides = asides | {left} if has_ids else asides - ({left} if not len(listed) else set())
        people = [at for at in people if at != left]
        ids = [left] if has_ids and left not in stated.used else []
        # A row number or a timestamp in front gives way to a column that says who she is.
        corner = names.heading(left)
        stand_in = not corner or role_of(corner) == "remark"
        if people and role_of(names.heading(people[0])) is None:  # A form in another language.
            stand_in = stand_in or are_moments(cells_in(rows, left))
        if people and (stand_in or not ids) and layout.id_column is None:
            ids = people[:1]
        ids += _rest_of_name(names, rows, ids, people)
    if ids and not header and layout.header_row is None:
        require_title_apart(start.table, shapes[0], ids[0])
    answers = stated.values or _answers(
        names,
        header,
        rows,
        [at for at in free if at not in asides and at not in ids],
        listed,
        layout,
    )
    used = {*ids, *answers, stated.conflict}
    skipped = [at for at in used_columns(start.rows) if at not in used and at < width]
    for at in free:
        if heads_conflicts(names.heading(at)) and any(map(is_word, cells_in(rows, at))):
            raise InputError(
                f"{start.table.source}: {names.listing([at])} seems to list conflicts; give "
                f"{names.option('--conflict-column', at)}, or {names.option('--ignore-column', at)}"
            )
    people = [] if stated.bidders else [at for at in people if at not in ids]
    first = start.rows[0].line + headed
    if not stated.bidders and ids and (export or are_moments(cells_in(rows, ids[0]))):
        asked = [at for at in skipped if at not in own and not are_moments(cells_in(rows, at))]
        people += [
            at
            for at in asked
            if at not in people and (at == asked[0] or has_word(names.heading(at), "bidder"))
        ]
    sure = export.people if export else []
    return BidderColumns(
        names, header, first, width, ids, people, sure, answers, stated.conflict, skipped
    )


def _says_who(heading: str, cells: list[str]) -> bool:
    return role_of(heading) == "bidder" or are_emails(cells)


def _rest_of_name(
    names: ColumnNames, rows: list[Row], ids: list[int], people: list[int]
) -> list[int]:
    """The column of last names, if the ids are first names that repeat; or the other way round."""

    def is_half_a_name(at: int) -> bool:
        words = words_of(names.heading(at))
        return is_name(names.heading(at)) and words[0].startswith(("first", "last", "sur"))

    if ids and is_half_a_name(ids[0]) and first_repeat(cells_in(rows, ids[0])):
        return [at for at in people if at not in ids and is_half_a_name(at)][:1]
    return []


def _answers(
    names: ColumnNames,
    header: Row | None,
    rows: list[Row],
    columns: list[int],
    listed: GoodIndex,
    layout: Layout,
) -> list[int]:
    """`columns`, less a form's other questions where it is plain which ones are about the goods."""
    if header is None or layout.form == "choices":
        return columns
    if len(listed):
        plain = {at for at in columns if header.cell(at) in listed}
        known = len(plain) >= len(listed)
    else:
        plain = {at for at in columns if grid_parts(header.cell(at))}
        known = len(plain) > 1

    def is_text(at: int) -> bool:
        return bool(header.cell(at)) and mostly_words(cells_in(rows, at))

    return [at for at in columns if not (known and at not in plain and is_text(at))]
