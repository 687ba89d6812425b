"""The equilibrium that an auction promises whenever its counters stay within E."""

from dataclasses import dataclass

from privmatch.audit.market.attained import TOLERANCE, Attained
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.multiplicative import PMatchMultiplicative


@dataclass(frozen=True)
class Promise:
    alpha: float
    beta: int
    unsatisfied: int

    def kept_by(self, reached: Attained) -> bool:
        return (
            reached.alpha <= self.alpha + TOLERANCE
            and reached.beta <= self.beta
            and reached.unsatisfied <= self.unsatisfied
        )


def promise_of(billboard: AuctionBillboard) -> Promise:
    """α and β follow from the calibration. The halting counter's last rise bounds the unsatisfied.

    That bound is below ρn when the auction halts early, and still holds when a chosen number of
    rounds runs out first.
    """
    calibration = billboard.calibration
    error = calibration.error_bound
    unsatisfied = billboard.last_halting_rise + 2 * error
    if calibration.mechanism == PMatchMultiplicative.name:
        # It counted bids. A good with a price can reject 4E + 1 more bidders than it had bids.
        unsatisfied += (4 * error + 1) * int((billboard.final_prices() > 0).sum())
    return Promise(
        calibration.parameters.alpha,
        calibration.unsold_bound,
        min(unsatisfied, calibration.public.bidders),
    )


def promised_loss(billboard: AuctionBillboard, sold: int, unsatisfied: int) -> float:
    """The most welfare that is lost if the promised α and β hold, with `unsatisfied` measured.

    By duality, OPT − welfare is at most the bidders' regret plus the price of the unsold copies.
    Regret is at most α for each copy `sold`, and 1 more for each unsatisfied bidder.
    """
    calibration = billboard.calibration
    unsold = [min(supply, calibration.unsold_bound) for supply in calibration.public.supply]
    return (
        calibration.parameters.alpha * sold + unsatisfied + float(billboard.final_prices() @ unsold)
    )
