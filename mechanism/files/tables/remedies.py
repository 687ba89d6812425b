"""What to do about a cell of a market that is not a number."""

import shlex

from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import GoodIndex, names_in
from privmatch.mechanism.files.ordinals import rank_in
from privmatch.mechanism.files.tables.cells import is_no_answer, is_word
from privmatch.mechanism.files.tables.column_names import ColumnNames


def remedy(names: ColumnNames, listed: GoodIndex, layout: Layout, cell: str, column: int) -> str:
    ignore = names.option("--ignore-column", column)
    if is_no_answer(cell):
        return "if it stands for no answer, say what that is worth with --blank V"
    if not is_word(cell):
        return f"write one, or give {ignore} or --ignore-row"
    word = cell if len(cell) <= 40 and cell.isprintable() else "WORD"
    words = f"give its value with --words {shlex.quote(f'{word}=V')}"
    if rank_in(cell) is not None:
        return f"give --ranks if 1 is the best, or else {words}"
    if layout.form != "long" and any(name in listed for name in names_in(cell, listed)):
        return (
            "it names a good, so give --form choices if a row lists a bidder's choices, or "
            f"--form long {names.option('--good-column', column)} if a row is one bid"
        )
    if layout.form == "long":
        return f"{words}, or name the column of values with --value-column"
    ids = names.option("--good-column" if layout.transpose else "--bidder-column", column)
    choices = "" if len(listed) else " --form choices with a supply file if it names a good,"
    return f"{words}; or give {ids} if it is an id,{choices} or else {ignore}"
