import numpy as np
import pytest

from privmatch.lp.matching.optimum import optimum
from privmatch.mechanism.markets.market import NO_GOOD, loads


@pytest.fixture(scope="session")
def best_welfare():
    """Solve a market, and confirm its allocation and prices bidder by bidder."""

    def solve(market):
        best = optimum(market)
        allocation, size = best.allocation, market.bundle_size
        assert allocation.shape == (market.bidders, size)
        assert np.all(loads(allocation, len(market.goods)) <= market.supply)
        held = np.sort(allocation, axis=1)
        assert not np.any((held[:, 1:] == held[:, :-1]) & (held[:, 1:] != NO_GOOD))
        surplus = np.sort(np.maximum(market.rows / size - best.prices, 0))[:, -size:].sum(axis=1)
        bound = market.supply @ best.prices + surplus[market.row_of].sum()
        for figure in (market.values_of(allocation).sum(), bound, best.bound):
            assert figure == pytest.approx(best.value, rel=1e-10, abs=1e-310)
        return best.value

    return solve
