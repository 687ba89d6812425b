"""allocation.csv: a row for each good that a bidder gets, or one with no good."""

import csv
import io
from collections.abc import Iterator

from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.files.names import as_text
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket

_BIDDERS_AT_A_TIME = 2**16


def allocation_csv(
    market: AnyMarket, positions: Ints, allocation: Ints, invited: Bools | None = None
) -> Iterator[bytes]:
    """The file in UTF-8, piece by piece, with bidders in input order."""
    goods = [as_text(name) for name in market.public.goods]
    yield b"bidder,position,good" + b",invited" * (invited is not None) + b"\r\n"
    for first in range(0, len(positions), _BIDDERS_AT_A_TIME):
        piece, some = io.StringIO(), slice(first, first + _BIDDERS_AT_A_TIME)
        writer = csv.writer(piece)
        rows = zip(positions[some].tolist(), allocation[some].tolist(), strict=True)
        for bidder, (position, bundle) in enumerate(rows, first):
            name = as_text(market.bidder_name(bidder))
            held = [goods[good] for good in sorted(bundle) if good != NO_GOOD]
            draw = () if invited is None else ("yes" if invited[bidder] else "no",)
            writer.writerows((name, position, good, *draw) for good in held or [""])
        yield piece.getvalue().encode(errors="backslashreplace")
