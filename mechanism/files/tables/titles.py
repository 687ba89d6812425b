"""Where a table starts, below any titles, comments and export details."""

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import counted, quoted
from privmatch.mechanism.files.tables.cells import is_number, is_word
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.table import Row, TextTable, used_columns


def below_titles(rows: list[Row]) -> list[Row]:
    """A sample from the table's first row on, whether that is a header or not."""
    while len(rows) > 1 and _is_title(rows[0], rows[1:]):
        rows = rows[1:]
    start = 0
    for index, row in enumerate(rows[:30]):
        if index and _heads_more(row, rows[:index]):
            start = index
        if is_number(row.filled[0]) or sum(map(is_number, row.filled)) > 1:
            break
    return uncommented(rows[start:])


def uncommented(rows: list[Row]) -> list[Row]:
    first, *rest = rows
    return [Row(first.line, [first.cells[0].removeprefix("# "), *first.cells[1:]]), *rest]


def title_notes(table: TextTable, first: Row) -> list[str]:
    titles = sum(row.line < first.line for row in table.sample)
    return [f"{counted(titles, 'title row')} skipped"] if titles else []


def require_title_apart(table: TextTable, first: Row, names: int, remedy: str = "") -> None:
    """Without a header, a lone cell atop the column of `names` may be a title or one of them."""
    for row in table.sample:
        if row.line == first.line - 1 and row.cell(names) and not _is_comment(row):
            raise InputError(
                f"{table.place(row.line)}: {quoted(row.cell(names))} may be a title or a row "
                "without numbers; "
                + (remedy or f"give --ignore-row {row.line} for a title, or else --header-row 0")
            )


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("# ", "##", "```"))


def _is_title(row: Row, below: list[Row]) -> bool:
    following = below[0]
    headed = all(map(is_word, following.filled)) or role_of(following.filled[0]) == "bidder"
    if _is_comment(row):  # numpy.savetxt writes its header as a comment.
        return headed or _is_comment(following) or not 1 < len(row.cells) == len(following.cells)
    if len(row.filled) > 1 or not (is_word(row.filled[0]) or headed):
        return False
    columns = used_columns(below)
    if len(columns) == 1:
        return headed and is_word(row.filled[0]) and following.line > row.line + 1
    if headed and len(following.filled) > 1:
        return True
    heads_the_only_good = len(columns) == 2 and bool(row.cell(columns[1]))
    return is_word(row.filled[0]) and not heads_the_only_good


def _heads_more(row: Row, above: list[Row]) -> bool:
    """Whether `row` is a better header than any above it, which are then titles."""
    worded = all(map(is_word, row.filled))
    labelled = role_of(row.filled[0]) in ("bidder", "good")
    if len(row.filled) < 2 or not (worded or labelled):
        return False
    left = used_columns([*above, row])[0]
    reach, *reaches = (len(each.filled) - bool(each.cell(left)) for each in (row, *above))
    if any(
        role_of(each.filled[0]) in ("bidder", "good") and len(each.filled) > 1 for each in above
    ):
        return worded and labelled and reach > max(reaches)
    set_apart = row.line > above[-1].line + 1 and len(row.filled) >= len(above[-1].filled)
    return reach > max(reaches) or (worded and (labelled or set_apart) and reach == max(reaches))
