"""In a table with a row per bid: which columns hold the bidder, the good and the value."""

from dataclasses import dataclass

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex
from privmatch.mechanism.files.tables.cells import are_moments, count_up, distinct_wholes, is_word
from privmatch.mechanism.files.tables.column_names import ColumnNames
from privmatch.mechanism.files.tables.conflicts import heads_conflicts
from privmatch.mechanism.files.tables.labels import Role, names_a_person, role_of
from privmatch.mechanism.files.tables.start import TableStart
from privmatch.mechanism.files.tables.table import cells_in, used_columns
from privmatch.mechanism.files.tables.titles import require_title_apart

_ROLES: tuple[Role, ...] = ("bidder", "good", "value")


@dataclass(frozen=True)
class BidColumns:
    names: ColumnNames
    first_line: int
    width: int
    ids: list[int]
    good: int
    value: int
    conflict: int | None
    skipped: list[int]
    rivals: list[int]
    """Skipped columns that may be the bidder's too, where the user has not chosen."""
    unstated_conflicts: list[int]

    @property
    def texts(self) -> list[int]:
        conflict = [] if self.conflict is None else [self.conflict]
        return [*self.ids, self.good, *conflict, *self.rivals, *self.unstated_conflicts]

    @property
    def notes(self) -> list[str]:
        uses = {"id": self.ids, "good": [self.good], "value": [self.value]}
        uses |= {} if self.conflict is None else {"conflict": [self.conflict]}
        notes = [f"{use} {self.names.listing(columns)}" for use, columns in uses.items()]
        return notes + self.names.skipped(self.skipped)


def bid_columns(
    start: TableStart, rule: AnswerRule, listed: GoodIndex, layout: Layout
) -> BidColumns:
    stated, top, table = start.stated, start.shapes[0], start.table
    worded = all(map(is_word, top.filled)) if start.headed is None else start.headed
    names = start.names(worded)
    if len(stated.values) > 1:
        raise InputError(
            f"{table.source}: --value-column names {names.listing(stated.values)}, but a long "
            "table has one; name one"
        )
    free = [at for at in used_columns(start.shapes) if at not in stated.used]
    roles = {at: role_of(names.heading(at)) for at in free}
    found: dict[Role, int] = {}
    if not stated.values:
        found |= _value_column(names, roles, rule, layout)
    given = {"bidder": stated.bidders, "good": stated.good is not None, "value": stated.values}
    for role in _ROLES[:2]:
        headed_so = [at for at in free if roles[at] == role]
        if role == "good":  # A good may have a code and a title, of which the supply file has one.
            headed_so.sort(key=lambda at: not _share_listed(start, at, listed))
        if headed_so and not given[role]:
            found[role] = headed_so[0]
    missing = [role for role in _ROLES if role not in found and not given[role]]
    spare = [at for at in free if at not in found.values()]
    found |= _by_elimination(start, names, missing, spare, listed, layout)
    ids = stated.bidders or [found["bidder"]]
    good = found["good"] if stated.good is None else stated.good
    value = stated.values[0] if stated.values else found["value"]
    chosen = stated.bidders or stated.good is not None
    if not chosen and _are_swapped(start, names, ids[0], good, listed, layout):
        ids, good = [good], ids[0]
    headed = start.headed
    if headed is None:
        headed = is_word(top.cell(value)) and top.cell(good) not in listed
    if not headed and layout.header_row is None:
        require_title_apart(table, top, ids[0])
    used = {*ids, good, value, stated.conflict}
    skipped = [at for at in used_columns(start.rows) if at not in used]
    unused = [at for at in free if at not in used and headed]
    rivals = [] if stated.bidders else [at for at in unused if roles[at] == "bidder"]
    numbers_rows = count_up(distinct_wholes(cells_in(start.rows[headed:], ids[0])))
    if numbers_rows and not stated.bidders and not names_a_person(names.heading(ids[0])):
        rivals = [
            at
            for at in skipped
            if roles.get(at) != "remark" and not heads_conflicts(names.heading(at))
        ]
    marks = [at for at in unused if heads_conflicts(names.heading(at)) and at not in rivals]
    width, first = max(*skipped, *ids, good, value, stated.conflict or 0) + 1, top.line + headed
    return BidColumns(
        start.names(headed), first, width, ids, good, value, stated.conflict, skipped, rivals, marks
    )


def _value_column(
    names: ColumnNames, roles: dict[int, Role | None], rule: AnswerRule, layout: Layout
) -> dict[Role, int]:
    values, ranks = ([at for at in roles if roles[at] == role] for role in ("value", "rank"))
    if ranks and not values and layout.ranks is None and rule.scale[0] < rule.scale[1]:
        raise InputError(
            f"{names.table.place(names.headers[0].line, ranks[0])}: a low rank is good, but a low "
            "value is bad; give --ranks, or --no-ranks if higher is better here"
        )
    columns = (ranks or values) if rule.ranks else (values or ranks)
    if len(columns) > 1:
        raise InputError(
            f"{names.table.source}: the values may be in any of {names.listing(columns)}; give "
            f"one, such as {names.option('--value-column', columns[0])}"
        )
    return {"value": columns[0]} if columns else {}


def _by_elimination(
    start: TableStart,
    names: ColumnNames,
    missing: list[Role],
    spare: list[int],
    listed: GoodIndex,
    layout: Layout,
) -> dict[Role, int]:
    """Columns whose headings are new: in the order bidder, good, value, if just enough are left."""
    if not missing:
        return {}
    plain = [
        at
        for at in spare
        if role_of(names.heading(at)) != "remark"
        and not heads_conflicts(names.heading(at))
        and not are_moments(cells_in(start.shapes[1:], at))
    ]
    goods = [
        at
        for at in plain
        if not names_a_person(names.heading(at)) and _share_listed(start, at, listed) == 1
    ]
    for columns in (spare, plain, goods if missing == ["good"] else []):
        if len(columns) == len(missing):
            return dict(zip(missing, columns, strict=True))
    options = " and ".join(f"--{role}-column" for role in missing)
    raise InputError(
        f"{start.table.place(start.rows[0].line)}: cannot tell which of "
        f"{names.listing(used_columns(start.shapes))} hold{'s' * (len(missing) == 1)} the "
        f"{' and the '.join(missing)} of a long table; give {options}"
        + (", or --form wide if each column is a good" if layout.form is None else "")
    )


def _are_swapped(
    start: TableStart, names: ColumnNames, bidder: int, good: int, listed: GoodIndex, layout: Layout
) -> bool:
    """Whether the two columns are the other way round, as where papers bid for reviewers."""
    if layout.transpose is not None:
        return layout.transpose
    one, other = (_share_listed(start, at, listed) for at in (bidder, good))
    by_heading = names_a_person(names.heading(good)) and not names_a_person(names.heading(bidder))
    return one == 1 and (other == 0 or (by_heading and role_of(names.heading(bidder)) == "bidder"))


def _share_listed(start: TableStart, column: int, listed: GoodIndex) -> float:
    cells = set(cells_in(start.rows[1:] or start.rows, column)) - {""}
    return sum(cell in listed for cell in cells) / max(len(cells), 1)
