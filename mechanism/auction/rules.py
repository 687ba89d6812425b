"""The two rules by which every auction turns published counts into prices and rejections."""

from privmatch.mechanism.compiled import inlined


@inlined
def price(count: int, capacity: int, alpha: float) -> float:
    """α for every s − m counted bids. A count can jump several levels in one step."""
    return alpha * (count // capacity)


@inlined
def outbid(count: int, count_at_bid: int, capacity: int) -> bool:
    """Whether s − m bids have been counted since just before this one (c − d ≥ s − m)."""
    return count - count_at_bid >= capacity
