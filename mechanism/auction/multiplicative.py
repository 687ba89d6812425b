"""PMatch with CountBids (Section 3.4): halt once few bids are placed, relative to OPT.

Sensitivity. A bidder's halting bit says that she bid in this round. In a round, either she and her
replacement both bid, and their bits differ on at most two goods, or just one does, and they differ
on one good and on the halting counter. That is 2T.

The paper puts the true OPT in the halting threshold, which leaks. Here OPT is either public or
estimated with a twentieth of ε. Replacing a bidder moves OPT by at most 1, so it moves OPT by at
most 2 once that is computed to within less than 1/2 and rounded.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.counter_error import tight_error_bound
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.auction.rounds import AuctionBidders, run_rounds
from privmatch.mechanism.auction.unit_demand import UNMATCHED, UnitDemandBidders
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import require_table
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market, PublicFacts
from privmatch.mechanism.noise import NoiseSource, scale_for
from privmatch.mechanism.parameters import Parameters

OPTIMUM = "optimum"
"""The noise stream of the estimate of OPT: one row, one column."""
OPTIMUM_SENSITIVITY = 2
ESTIMATE_SHARE = Fraction(1, 20)
"""The share of ε, and of γ, that the estimate spends."""


class PMatchMultiplicative(PMatch):
    """`PMatch` with another rule for halting (the paper's CountBids, Section 3.4).

    It halts once a round has few bids relative to the greatest possible welfare, OPT. Either state
    OPT as `Parameters.public_optimum`, or give `optimum`, and a twentieth of ε then pays for a
    private estimate. With neither, a run raises `InputError`.

    Args:
        optimum: A function that computes a market's OPT, such as
            `lambda market: privmatch.optimum(market).value`.
    """

    name = "pmatch-multiplicative"

    def __init__(self, optimum: Callable[[Market], float] | None = None) -> None:
        self.optimum = optimum

    def sensitivity(self, rounds: int) -> int:
        return 2 * rounds

    def paper_rounds(self, public: PublicFacts, parameters: Parameters) -> int:
        return math.ceil(24 / parameters.alpha / parameters.alpha)

    def halting_target(self, public: PublicFacts, parameters: Parameters) -> float | None:
        if parameters.public_optimum is None:
            return None
        return _few_bids(parameters.public_optimum, parameters)

    def counter_budget(self, parameters: Parameters) -> tuple[Fraction, float]:
        epsilon, gamma = super().counter_budget(parameters)
        share = 1 - ESTIMATE_SHARE if parameters.public_optimum is None else Fraction(1)
        return epsilon * share, gamma * share

    def bidders(
        self, market: AnyMarket, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> UnitDemandBidders:
        return _BidReporters(require_table(self.name, market), who, positions, calibration)

    def publish(
        self,
        market: AnyMarket,
        bidders: AuctionBidders,
        calibration: AuctionCalibration,
        noise: NoiseSource,
    ) -> AuctionBillboard:
        if calibration.halting_target is not None:
            return super().publish(market, bidders, calibration, noise)
        if self.optimum is None:
            raise InputError(f"{self.name}: set public_optimum, or pass an `optimum` function")
        parameters = calibration.parameters
        release = noise.draw(OPTIMUM, estimate_scale(parameters), (1, 1))
        release += round(self.optimum(require_table(self.name, market)))
        noise.observe(OPTIMUM, release)
        estimate = int(release[0, 0])
        target = _few_bids(estimate - estimate_margin(parameters), parameters)
        return replace(run_rounds(bidders, calibration, target, noise), optimum_estimate=estimate)


def estimate_scale(parameters: Parameters) -> float:
    return scale_for(OPTIMUM_SENSITIVITY, Fraction(parameters.epsilon) * ESTIMATE_SHARE)


def estimate_margin(parameters: Parameters) -> int:
    """Within its share of γ, the estimate is this close to OPT. Halting errs on the late side."""
    gamma = parameters.gamma * ESTIMATE_SHARE
    return tight_error_bound(estimate_scale(parameters), 1, 1, gamma) + 1


def _few_bids(optimum: float, parameters: Parameters) -> float:
    """αOPT/2λ."""
    return parameters.alpha * optimum / (2 * parameters.min_value)


class _BidReporters(UnitDemandBidders):
    """Bidders whose halting bit says that they bid in this round."""

    def __init__(
        self, market: Market, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> None:
        super().__init__(market, who, positions, calibration)
        self._began_unmatched = self.state.held == UNMATCHED

    def end_round(self, counts: Ints) -> Ints:
        placed_bid = self._began_unmatched & (self.state.held != NO_GOOD)
        self._began_unmatched = super().end_round(counts) == 1
        return np.asarray(placed_bid, dtype=np.int8)
