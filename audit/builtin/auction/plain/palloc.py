"""PAlloc, line by line as in Section 4, with the repairs marked."""

from collections.abc import Sequence

from privmatch.audit.builtin.auction.plain.auction import PlainAuction
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import best_of
from privmatch.mechanism.markets.bundles.valuation import Valuation, as_bundle, has_room
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import NoiseSource


class PlainPAlloc(PlainAuction):
    """The halting target and T are repaired too, but those come from the calibration."""

    def __init__(
        self,
        market: Market | BundleMarket,
        calibration: AuctionCalibration,
        coins: Coins,
        noise: NoiseSource,
    ) -> None:
        super().__init__(calibration, coins, noise)
        self.valuations = [_valuation(market, bidder) for bidder in coins.order]
        self.held: list[list[tuple[int, int]]] = [[] for _ in self.bidders]  # g, as (type, d)

    def take_turn(self, i: int) -> int | None:
        self.before_turn(i)
        j = self.wanted(i)
        if j is not None:
            self.take(i, j)
        return j

    def report(self, i: int) -> bool:
        """CountUnsatisfied."""
        self.before_report(i)
        return self.wanted(i) is not None

    def bundle(self, i: int) -> Sequence[int]:
        return [j for j, _ in self.held[i]]

    def before_turn(self, i: int) -> None:
        """Repair: the paper drops outbid copies here."""

    def before_report(self, i: int) -> None:
        self.drop_outbid(i)  # Repair: the paper does not.

    def drop_outbid(self, i: int) -> None:
        self.held[i] = [(j, d) for j, d in self.held[i] if self.count(j) - d < self.capacity[j]]

    def take(self, i: int, j: int) -> None:
        self.held[i].append((j, self.count(j)))  # Repair: a d for each bidder and copy.

    def wanted(self, i: int) -> int | None:
        """A further good of ω*, if ω* is worth bidding for. The greedy choice is in some ω*."""
        held = as_bundle(self.bundle(i))
        addable = [j for j in self.offered_to(i) if has_room(held, j, self.calibration.public)]
        j = max(addable, key=lambda j: self.utility(i, j), default=None)
        return j if j is not None and self.worth_bidding(self.utility(i, j)) else None

    def worth_bidding(self, utility: float) -> bool:
        return utility > 0  # Repair: not ≥.

    def utility(self, i: int, j: int) -> float:
        """What one more copy of j adds, less its price. What she paid for g(i) cancels."""
        held, value = as_bundle(self.bundle(i)), self.valuations[i].value
        return float(value(as_bundle([*held, j]))) - float(value(held)) - self.price(j)


def _valuation(market: Market | BundleMarket, bidder: int) -> Valuation:
    if isinstance(market, Market):
        return best_of(market.row(bidder).tolist(), market.bundle_size)
    return market.valuation(bidder)
