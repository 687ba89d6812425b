"""What the paper's three auctions share: their calibration, their run and their decoder.

Privacy. The releases are the counters' noisy nodes; the billboard is a function of them. Fix a
sequence of releases, and replace one bidder. Every other bidder sees the same counts, so bids and
reports as before, and the auction halts in the same round. The streams therefore differ only in the
replaced bidder's bits: in at most Δ = `sensitivity(T)` of them. A bit enters at most L nodes, so
the true node sums differ by at most ΔL in total. Each node has its own discrete Laplace noise of
scale ΔL/ε, so the sequence's probability changes by a factor of at most exp(ε).

Feasibility. Suppose that every count is within E of the truth. The earliest bidder who still holds
a good has seen its count rise by less than s − m since just before her bid, so fewer than
s − m + 2E < s true bids include hers and every other holder's.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from fractions import Fraction

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.counter import tree_levels
from privmatch.mechanism.auction.counter_error import paper_error_bound, tight_error_bound
from privmatch.mechanism.auction.rounds import AuctionBidders, retrace_rounds, run_rounds
from privmatch.mechanism.interface import Coins, Outcome, require_positions, require_same_market
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.noise import NoiseSource, scale_for
from privmatch.mechanism.parameters import Parameters

_MOST_DEFAULT_ROUNDS = 1000


class Auction(ABC):
    """An ascending auction on private counters."""

    name: str

    @abstractmethod
    def sensitivity(self, rounds: int) -> int:
        """The most stream bits that replacing one bidder changes, given the billboard (Δ)."""

    @abstractmethod
    def paper_rounds(self, public: PublicFacts, parameters: Parameters) -> int:
        """The T at which the paper's lemmas hold."""

    @abstractmethod
    def halting_target(self, public: PublicFacts, parameters: Parameters) -> float | None:
        """The auction may stop once this few bidders are active."""

    @abstractmethod
    def bidders(
        self, market: AnyMarket, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> AuctionBidders:
        """The bidders `who` of `market` before round 1. They act at ascending `positions`."""

    def counter_budget(self, parameters: Parameters) -> tuple[Fraction, float]:
        """The ε and γ that the counters may spend."""
        return Fraction(parameters.epsilon), parameters.gamma

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> AuctionCalibration:
        default = (
            self.paper_rounds if parameters.calibration == "paper" else self._affordable_rounds
        )
        rounds = parameters.rounds or default(public, parameters)
        return self._calibrate_for(int(rounds), public, parameters)

    def run(
        self, market: AnyMarket, calibration: AuctionCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[AuctionBillboard]:
        require_same_market(market, calibration, coins)
        require_affordable(calibration)
        bidders = self.bidders(market, coins.order, np.arange(len(coins.order)), calibration)
        billboard = self.publish(market, bidders, calibration, noise)
        return Outcome(billboard, bidders.holdings()[coins.positions])

    def publish(
        self,
        market: AnyMarket,
        bidders: AuctionBidders,
        calibration: AuctionCalibration,
        noise: NoiseSource,
    ) -> AuctionBillboard:
        """Make every noisy release of one run."""
        return run_rounds(bidders, calibration, calibration.halting_target or 0.0, noise)

    def decode(self, billboard: AuctionBillboard, positions: Ints, bidders: AnyMarket) -> Ints:
        positions = require_positions(positions, bidders, billboard.calibration)
        who = np.argsort(positions)
        acting = self.bidders(bidders, who, positions[who], billboard.calibration)
        for _ in retrace_rounds(acting, positions[who], billboard):
            pass
        held = acting.holdings()
        allocation = np.empty_like(held)
        allocation[who] = held
        return allocation

    def _calibrate_for(
        self, rounds: int, public: PublicFacts, parameters: Parameters
    ) -> AuctionCalibration:
        epsilon, gamma = self.counter_budget(parameters)
        horizon, goods = public.bidders * rounds, len(public.goods)
        scale = scale_for(self.sensitivity(rounds) * tree_levels(horizon), epsilon)
        if parameters.calibration == "paper":
            error_bound = paper_error_bound(scale, horizon, goods, gamma)
        else:
            error_bound = tight_error_bound(scale, horizon, goods + 1, gamma)
        target = self.halting_target(public, parameters)
        calibration = AuctionCalibration(self.name, public, parameters, rounds, scale, target)
        return calibration.with_error_bound(error_bound)

    def _affordable_rounds(self, public: PublicFacts, parameters: Parameters) -> int:
        """The most rounds whose reserve is within a share α of the mean scarce supply.

        A bidder bids once a round, so she needs b rounds at least. Prices have 1/α levels to climb,
        and rounds beyond 2b/α add little but noise.
        """
        scarce = [s for s in public.supply if 0 < s < public.bidders * public.copies]
        affordable = parameters.alpha * sum(scarce) / max(len(scarce), 1)
        least = public.bundle_size
        most = min(math.ceil(2 * least / parameters.alpha), _MOST_DEFAULT_ROUNDS)
        return least + bisect_left(
            range(least + 1, most + 1),
            True,
            key=lambda rounds: self._calibrate_for(rounds, public, parameters).reserve > affordable,
        )


def counter_steps(calibration: AuctionCalibration) -> int:
    """The most steps of all counters together. Each takes one draw of noise."""
    return calibration.horizon * (len(calibration.capacity) + 1)


def require_affordable(calibration: AuctionCalibration, *, will_run: bool = True) -> None:
    """Refuse a run that would not finish. An absurd T is refused even if nothing is to be run."""
    limits.ROUNDS.enforce(calibration.rounds, calibration.mechanism)
    if will_run:
        limits.COUNTER_STEPS.enforce(counter_steps(calibration), calibration.mechanism)
