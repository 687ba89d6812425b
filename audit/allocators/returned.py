"""Check what a user's allocator returns. Each error names the fault in one line."""

from typing import Any

import numpy as np

from privmatch.audit.privacy.sampled.subject import UserCodeError
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.markets.market import NO_GOOD, PublicFacts


def checked_allocation(name: str, returned: Any, public: PublicFacts) -> Ints:
    """Bidders × goods held. With one good each, a flat list will do."""
    bidders, goods, size = public.bidders, len(public.goods), public.bundle_size
    remedy = f"return each bidder's good as a whole number from 0 to {goods - 1}, or -1 for none"
    held = _numbers(name, returned, "the goods", remedy)
    if held.ndim == 1:
        held = held[:, None]
    if held.ndim != 2 or len(held) != bidders or not 1 <= held.shape[1] <= size:
        raise UserCodeError(
            name, f"returned goods of shape {np.shape(returned)} for {bidders:,} bidders", remedy
        )
    valid = (held >= NO_GOOD) & (held < goods)
    if held.dtype.kind == "f":
        valid &= held == np.floor(held)
    if not valid.all():
        bidder, slot = np.argwhere(~valid)[0]
        raise UserCodeError(name, f"gave good {held[bidder, slot]} to row {bidder}", remedy)
    return np.array(held, dtype=np.int32)


def checked_prices(name: str, returned: Any, public: PublicFacts) -> Floats:
    goods = len(public.goods)
    remedy = "return one finite price for each good"
    prices = _numbers(name, returned, "the prices", remedy)
    if prices.shape != (goods,):
        raise UserCodeError(
            name, f"returned prices of shape {prices.shape} for {goods:,} goods", remedy
        )
    if not np.isfinite(prices).all():
        good = np.isfinite(prices).argmin()
        raise UserCodeError(name, f"gave good {good} the price {prices[good]}", remedy)
    return np.array(prices, dtype=np.float64)


def _numbers(name: str, returned: Any, what: str, remedy: str) -> Any:
    """Booleans are refused, since True would quietly stand for good 1."""
    if hasattr(returned, "sort_index"):  # In pandas the index says whose each entry is.
        if set(returned.index) != set(range(len(returned))):
            fault = f"returned {what} with an index that is not 0 to {len(returned) - 1}"
            raise UserCodeError(name, fault, "index them by position, or return an array")
        returned = returned.sort_index()
    try:
        # A masked entry has a value beneath it, which the allocator did not mean.
        array = np.asarray(None if np.ma.is_masked(returned) else returned)
        if array.dtype.kind in "iuf":
            return array
    except (TypeError, ValueError):
        pass
    shown = " ".join(f"{returned!r:.60}".split())
    raise UserCodeError(name, f"returned {shown} as {what}, which is not numbers", remedy)
