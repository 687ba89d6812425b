"""PMatch and CountBids, line by line as in Section 3, with the repairs marked."""

from collections.abc import Sequence

from privmatch.audit.builtin.auction.plain.auction import PlainAuction
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import NoiseSource


class PlainPMatch(PlainAuction):
    def __init__(
        self, market: Market, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource
    ) -> None:
        super().__init__(calibration, coins, noise)
        self.values: list[list[float]] = market.rows[market.row_of[coins.order]].tolist()
        self.match: dict[int, int] = {}  # μ, for those who hold a good
        self.left: set[int] = set()  # μ(i) = ⊥; a bidder in neither is ∅
        self.count_at_bid: dict[int, int] = {}  # d

    def take_turn(self, i: int) -> int | None:
        if i in self.match or i in self.left:
            return None
        j = self.favourite(i)
        if j is None or self.utility(i, j) <= 0:
            self.left.add(i)
            return None
        self.match[i] = j
        self.count_at_bid[i] = self.count(j)
        return j

    def report(self, i: int) -> bool:
        """CountUnsatisfied."""
        if i in self.match and self.is_outbid(i):
            del self.match[i]  # Repair: ∅, not ⊥.
            return True
        return False

    def bundle(self, i: int) -> Sequence[int]:
        return [self.match[i]] if i in self.match else []

    def favourite(self, i: int) -> int | None:
        return max(self.offered_to(i), key=lambda j: self.utility(i, j), default=None)

    def utility(self, i: int, j: int) -> float:
        return self.values[i][j] - self.price(j)

    def is_outbid(self, i: int) -> bool:
        j = self.match[i]
        return self.count(j) - self.count_at_bid[i] >= self.capacity[j]


class PlainCountBids(PlainPMatch):
    """For a calibration whose OPT is public."""

    def __init__(
        self, market: Market, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource
    ) -> None:
        super().__init__(market, calibration, coins, noise)
        self.bid_this_round: dict[int, bool] = {}

    def take_turn(self, i: int) -> int | None:
        good = super().take_turn(i)
        self.bid_this_round[i] = good is not None
        return good

    def report(self, i: int) -> bool:
        """CountBids."""
        super().report(i)
        return self.bid_this_round[i]
