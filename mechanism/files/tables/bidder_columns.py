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
    stated, export = start.stated, start.export
    header = _header(start, listed, layout)
    names, rows = start.names(bool(header)), start.shapes[bool(header) :]
    top = TableTop(start.table, [header, *rows] if header else rows, start.scale, listed)
    width = (
        used_columns(start.rows[:1])[-1] + 1 if header else max(len(r.cells) for r in start.rows)
    )
    named = stated.used + stated.ignored
    width = max([width, *(at + 1 for at in named)])
    free = sorted(set(range(width)) - {*named, *(export.own if export else ())})
    _refuse_unstated_conflicts(names, rows, free)
    asides = {at for at in free if header and top.is_aside(header.cell(at), cells_in(rows, at))}
    people = [at for at in sorted(asides) if _says_who(names.heading(at), cells_in(rows, at))]
    left = used_columns(start.shapes)[0]
    if stated.bidders:
        ids = stated.bidders
    elif export and export.ids not in named:
        ids = [] if layout.id_column is False else [export.ids]
        people += [at for at in export.people if at not in named]
    else:
        has_ids = layout.id_column
        if has_ids is None:
            several = len(used_columns(start.shapes)) > 1
            has_ids = several and left in free and top.has_ids(header, rows, left)
        if has_ids:
            asides.add(left)
        elif not len(listed):
            asides.discard(left)
        people = [at for at in people if at != left]
        ids = [left] if has_ids and left not in stated.used else []
        if (
            people
            and layout.id_column is None
            and (not ids or _gives_way(names, rows, left, people[0]))
        ):
            ids = people[:1]
        ids += _rest_of_name(names, rows, ids, people)
    if ids and not header and layout.header_row is None:
        require_title_apart(start.table, rows[0], ids[0])
    rest = [at for at in free if at not in asides and at not in ids]
    answers = stated.values or _answers(header, rows, rest, listed, layout)
    used = {*ids, *answers, stated.conflict}
    skipped = [at for at in used_columns(start.rows) if at not in used and at < width]
    people += _questions_that_may_say_who(start, names, rows, ids, skipped)
    people = [] if stated.bidders else [at for at in dict.fromkeys(people) if at not in ids]
    first, sure = start.rows[0].line + bool(header), export.people if export else []
    return BidderColumns(
        names, header, first, width, ids, people, sure, answers, stated.conflict, skipped
    )


def _header(start: TableStart, listed: GoodIndex, layout: Layout) -> Row | None:
    headed, left = start.headed, used_columns(start.shapes)[0]
    if headed is None:
        top = TableTop(start.table, start.shapes, start.scale, listed)
        headed = top.has_header(left, left in start.stated.bidders or layout.id_column)
    line, cells = start.rows[0].without(start.stated.ignored)
    return Row(line, [listed_name(cell, listed) for cell in cells]) if headed else None


def _refuse_unstated_conflicts(names: ColumnNames, rows: list[Row], columns: list[int]) -> None:
    for at in columns:
        if heads_conflicts(names.heading(at)) and any(map(is_word, cells_in(rows, at))):
            raise InputError(
                f"{names.table.source}: {names.listing([at])} seems to list conflicts; give "
                f"{names.option('--conflict-column', at)}, or {names.option('--ignore-column', at)}"
            )


def _gives_way(names: ColumnNames, rows: list[Row], left: int, person: int) -> bool:
    """Whether the first column, a row number or a timestamp, yields to one that says who she is."""
    corner, in_another_language = names.heading(left), role_of(names.heading(person)) is None
    timed = in_another_language and are_moments(cells_in(rows, left))
    return not corner or role_of(corner) == "remark" or timed


def _questions_that_may_say_who(
    start: TableStart, names: ColumnNames, rows: list[Row], ids: list[int], skipped: list[int]
) -> list[int]:
    """Where the ids are a form's own: its first other question, and any such as Your name."""
    if not ids or not (start.export or are_moments(cells_in(rows, ids[0]))):
        return []
    own = start.export.own if start.export else []
    asked = [at for at in skipped if at not in own and not are_moments(cells_in(rows, at))]
    return [at for at in asked if at == asked[0] or has_word(names.heading(at), "bidder")]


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
    header: Row | None, rows: list[Row], columns: list[int], listed: GoodIndex, layout: Layout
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
