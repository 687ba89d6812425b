"""PAlloc (Section 4): an ascending auction for bidders with gross substitutes valuations.

At her turn a bidder adds the one good whose marginal value most exceeds its price. Under gross
substitutes it belongs to a most preferred bundle that contains hers, and if there is no such good,
no larger bundle is better. Outbid copies are dropped at the end of the round, before she reports.

Sensitivity. Fix the billboard, and follow a bidder and her replacement. In a round, each one's bits
are at most one bid, and a report that she wants to bid again. She bids in round r + 1 only if she
reported in round r: her bundle has not changed since, and no price has fallen. So the two differ in
at most 2 bits in round 1's bids, and in at most 2 for each later pair of a report and the next bid:
either both report, and their bids differ in 2, or just one does, and her report and her bid make 2.
The last round's report adds 1. That is 2T + 1, for any valuations, gross substitutes or not. As
printed, a bidder can report that she is satisfied, lose a copy at her turn and bid, which gives 3T.

Welfare. Let d be the total supply, b the bundle size, and every count within E. On halting, fewer
than ρ·min(d, n) bidders are unsatisfied. By duality the loss is at most 1 for each of them, α for
each copy held, and β for each good with a price. Such a good has s − β holders or more, so there
are at most min(d/s, nb/(s − β)) of them. With ρ = α, the loss is therefore at most 3αd if
s ≥ β/α (Theorem 4.2), and at most 3αnb if s ≥ β + β/α (Remark 4.3).
"""

import math
from fractions import Fraction

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.bundle_demand import BundleBidders
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.parameters import Parameters


class PAlloc(Auction):
    """The paper's ascending auction for bidders who want bundles (its Section 4).

    It is private for any valuations, but its welfare guarantee needs gross substitutes. It halts
    once, by a noisy count, fewer than ρ·min(d, n) bidders want to bid again, where ρ is `rho`, d
    is the total supply and n the number of bidders (the paper's CountUnsatisfied). Like `PMatch`,
    it needs very large supplies or a large ε. Its `decode` is called as `Posted.decode` is.
    """

    name = "palloc"

    def sensitivity(self, rounds: int) -> int:
        return 2 * rounds + 1

    def halting_target(self, public: PublicFacts, parameters: Parameters) -> float:
        """The paper's ρd would halt in round 1 wherever supplies are large."""
        return parameters.rho * min(sum(public.supply), public.bidders)

    def paper_rounds(self, public: PublicFacts, parameters: Parameters) -> int:
        """Enough rounds to halt (Lemma 4.7) if the target τ ≥ 8E, and d ≤ 2nb or every s ≥ 2β.

        Nobody bids at a price of 1, so a good takes at most (s − m)⌈1/α⌉ + E ≤ s⌈1/α⌉ bids: d⌈1/α⌉
        in all. A good with a price has s − β ≥ s/2 holders, and one without has a holder for every
        bid. At most nb copies are held, so there are also at most 2nb⌈1/α⌉ bids.

        A bidder reports only in a round in which she bid or lost a copy, and each loss undoes a
        bid. So reports number at most twice the bids. A round that does not halt has at least
        τ − 4E ≥ τ/2 of them, so there are at most 4⌈1/α⌉·min(d, 2nb)/τ such rounds.
        """
        target = Fraction(self.halting_target(public, parameters))
        copies = min(sum(public.supply), 2 * public.bidders * public.bundle_size)
        bids = copies * math.ceil(1 / parameters.alpha)
        return math.floor(4 * bids / target) + 1 if target else 1

    def bidders(
        self, market: AnyMarket, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> BundleBidders:
        if not isinstance(market, Market | BundleMarket):
            raise InputError(f"{self.name} needs a Market or a BundleMarket; build one of those")
        theirs, public = market.public, calibration.public
        if (theirs.bundle_size, theirs.copies) != (public.bundle_size, public.copies):
            raise InputError(
                f"the auction has bundle size {public.bundle_size} and copies {public.copies}, but "
                f"these bidders {theirs.bundle_size} and {theirs.copies}; give them the auction's"
            )
        return BundleBidders(market, who, positions, calibration)
