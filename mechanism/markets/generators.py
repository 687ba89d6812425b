"""Seeded synthetic markets."""

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.memory import require_memory

SEATS_PER_BIDDER = {
    "uniform": 0.5,
    "correlated": 0.5,
    "identical": 0.5,
    "scarce": 0.1,
    "plentiful": 2.0,
}


def generate_market(
    kind: str, bidders: int, goods: int, *, supply: int | None = None, seed: int = 0
) -> Market:
    """Make a random market, with the same supply of every good.

    Args:
        kind: How values are drawn. In `"uniform"` they are independent. In `"identical"`, every
            bidder values a good at its quality. In `"correlated"`, `"scarce"` and `"plentiful"`,
            a value is half the good's quality and half the bidder's own taste.
        bidders: The number of bidders.
        goods: The number of goods.
        supply: The copies of each good. By default the copies of all goods together number half
            the bidders, or a tenth of them in `"scarce"`, or twice as many in `"plentiful"`.
        seed: The same seed gives the same market.

    Returns:
        The `Market`.

    Raises:
        InputError: `kind` is unknown, or a size is out of range or too large for the free memory.
    """
    if kind not in SEATS_PER_BIDDER:
        raise InputError(f"no market kind {kind!r}; choose from {', '.join(SEATS_PER_BIDDER)}")
    if bidders < 0 or goods < 1:
        raise InputError(f"{kind}: {bidders} bidders and {goods} goods; give at least 0 and 1")
    limits.BIDDERS.enforce(bidders, kind)
    limits.GOODS.enforce(goods, kind)
    limits.CELLS.enforce(bidders * goods, kind)
    if supply is None:
        supply = max(1, round(SEATS_PER_BIDDER[kind] * bidders / goods))
    rng = np.random.default_rng(seed)
    quality = rng.random(goods)
    if kind == "identical":
        return Market.of([quality], supply, counts=bidders)
    require_memory(16 * bidders * goods, f"{kind}:{bidders}x{goods}", "ask for a smaller market")
    taste = rng.random((bidders, goods))
    return Market.of(taste if kind == "uniform" else (quality + taste) / 2, supply)
