"""PMatch (Section 3): an ascending auction for bidders who want one good.

Sensitivity. Fix the billboard, and follow a bidder and her replacement. In a round, each one's bits
are a bid (if she starts it unmatched and still wants a good) and a report (if she ends it outbid).
She bids in round r + 1 only if she reported in round r. So the two differ in at most 2 bits in
round 1's bids, and in at most 2 for each later pair of a report and the next bid: either both
report, and their bids differ in 2, or just one does, and her report and her bid make 2. The last
round's report adds 1. That is 2T + 1; the paper's 2T counts removing a bidder, not replacing her.
"""

import math

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.unit_demand import UnitDemandBidders
from privmatch.mechanism.interface import require_table, require_unit_demand
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.parameters import Parameters


class PMatch(Auction):
    """The paper's ascending auction for bidders who want one good (its Section 3).

    Prices rise with noisy counts of the bids. The auction halts once, by a noisy count, at most a
    share `rho` of the bidders are outbid in a round (the paper's CountUnsatisfied). It holds back
    many copies of each good to absorb the noise, so it needs very large supplies or a large ε.
    Its `decode` is called as `Posted.decode` is.
    """

    name = "pmatch"

    def sensitivity(self, rounds: int) -> int:
        return 2 * rounds + 1

    def paper_rounds(self, public: PublicFacts, parameters: Parameters) -> int:
        return math.ceil(8 / parameters.alpha / parameters.rho)

    def halting_target(self, public: PublicFacts, parameters: Parameters) -> float | None:
        return parameters.rho * public.bidders

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> AuctionCalibration:
        require_unit_demand(self.name, public)
        return super().calibrate(public, parameters)

    def bidders(
        self, market: AnyMarket, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> UnitDemandBidders:
        return UnitDemandBidders(require_table(self.name, market), who, positions, calibration)
