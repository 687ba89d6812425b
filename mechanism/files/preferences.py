"""What every reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from privmatch.mechanism.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Preferences:
    """A market without its supplies, and how it was read."""

    values: Floats
    """A row per bidder, or per group of `counts` bidders, mapped onto [0, 1]."""
    form: str
    """The kind of file, in words."""
    notes: Sequence[str] = ()
    """Whatever was detected or skipped."""
    goods: Sequence[str] | None = None
    """None if the file does not name them."""
    good_numbers: Sequence[str] | None = None
    """Numbers by which a supply file may refer to named goods."""
    counts: Sequence[int] | None = None
    bidder_names: Sequence[str] | None = None
