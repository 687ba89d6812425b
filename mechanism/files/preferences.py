"""What every reader returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.markets.sparse import SparseRows, filled, table_of


@dataclass(frozen=True, kw_only=True)
class Preferences:
    """A market without its supplies, and how it was read."""

    values: Floats | SparseRows
    """A row per bidder, or per group of `counts` bidders, mapped onto [0, 1]."""
    form: str
    """The kind of file, in words."""
    notes: Sequence[str] = ()
    """Whatever was detected or skipped."""
    doubts: Sequence[str] = ()
    """Each way in which the reading may be wrong, with the option that settles it."""
    goods: Sequence[str] | None = None
    """None if the file does not name them."""
    good_numbers: Sequence[str] | None = None
    """Numbers by which a supply file may refer to named goods."""
    counts: Sequence[int] | None = None
    bidder_names: Sequence[str] | None = None
    conflicts: Ints | None = None
    """A row (bidder, good) for each."""


def from_bids(
    bidders: Ints,
    goods: Ints,
    raw: Floats,
    shape: tuple[int, int],
    rule: AnswerRule,
    place: Callable[[int], str],
) -> tuple[Floats | SparseRows, Ints]:
    """The table and its conflicts. A pair has at most one bid, which any conflict overrides."""
    barred, pairs = np.isneginf(raw), bidders * shape[1] + goods
    conflicts = np.unique(pairs[barred])
    worth = rule.worth(raw.copy(), shape[1], place)
    worth[np.isin(pairs, conflicts)] = 0
    if background := rule.worth_of_blank(shape[1]):
        table = filled(shape, background)
        table[bidders, goods] = worth
    else:
        table = table_of(bidders[worth > 0], goods[worth > 0], worth[worth > 0], shape)
    return table, np.stack(np.divmod(conflicts, shape[1]), axis=1)
