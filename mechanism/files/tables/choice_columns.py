"""In a table of choices: which columns name goods, and in what order."""

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, names_in
from privmatch.mechanism.files.ordinals import choice_in, rank_in
from privmatch.mechanism.files.tables.bidder_columns import BidderColumns
from privmatch.mechanism.files.tables.exports import grid_parts
from privmatch.mechanism.files.tables.heading import series_of
from privmatch.mechanism.files.tables.table import Row, cells_in


def ranked_columns(
    columns: BidderColumns, rows: list[Row], listed: GoodIndex, layout: Layout
) -> tuple[dict[int, int], list[str]]:
    """Each column's rank, best first, and any doubt. Headings give the ranks, or else the order.

    Two columns may have one rank, as where a form has a section for each year.
    """
    names, answers, stated = columns.names, columns.answers, bool(layout.value_column)
    source, places = names.table.source, {at: _place(names.heading(at)) for at in answers}

    def names_goods(at: int) -> bool:
        return any(name in listed for cell in cells_in(rows, at) for name in names_in(cell, listed))

    if columns.header and not stated:
        answers = [at for at in answers if places[at] or names_goods(at)] or answers
    if not answers:
        raise InputError(f"{source}: no column of choices; give --value-column")
    if all(places[at] for at in answers):
        return {at: places[at] for at in sorted(answers, key=places.__getitem__)}, []
    in_order = {at: place for place, at in enumerate(answers, 1)}
    if stated or len({series_of(names.heading(at)) for at in answers}) == 1:
        return in_order, []
    message = (
        f"{source}: {names.listing(answers)} all name goods, but their headings give no order; "
        f"state the choices, best first, as in {names.option('--value-column', answers[0])} "
        f"{names.option('--value-column', answers[1])}"
    )
    if any(places[at] for at in answers):
        raise InputError(message)
    return in_order, [message]


def _place(heading: str) -> int:
    own = (grid_parts(heading) or ("", heading))[1]
    return choice_in(own) or rank_in(own) or choice_in(heading) or 0
