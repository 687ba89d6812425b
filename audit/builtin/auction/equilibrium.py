"""The equilibrium that an auction promises while its counts stay within E.

The rounds and the halting targets are written out again here, so that a fault in the mechanism's
own formulas does not move the promise with it.
"""

import math
from dataclasses import dataclass

from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.promises import Premise, Promise
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import UNLIMITED, AuctionCalibration


@dataclass(frozen=True)
class Halting:
    target: float
    """The auction may halt once fewer bidders than this are active in a round."""
    rounds_needed: float
    """Inside its premises, the proof shows that it halts within this many rounds."""
    counts_bids: bool = False


def on_few_outbid(billboard: AuctionBillboard) -> Halting:
    """PMatch (Lemma 3.9)."""
    public, asked = billboard.calibration.public, billboard.calibration.parameters
    return Halting(asked.rho * public.bidders, 8 / (asked.alpha * asked.rho))


def on_few_bids(billboard: AuctionBillboard) -> Halting:
    """CountBids (Theorem 3.11), with OPT as stated or as estimated."""
    asked = billboard.calibration.parameters
    optimum = asked.public_optimum
    optimum = (billboard.optimum_estimate or 0) if optimum is None else optimum
    return Halting(asked.alpha * optimum / (2 * asked.min_value), 24 / asked.alpha**2, True)


def on_few_wanting(billboard: AuctionBillboard) -> Halting:
    """PAlloc (Lemma 4.7, as `PAlloc.paper_rounds` repairs it)."""
    public, asked = billboard.calibration.public, billboard.calibration.parameters
    copies, places = sum(public.supply), public.bidders * public.bundle_size
    target = asked.rho * min(copies, public.bidders)
    bids = min(copies, 2 * places) * math.ceil(1 / asked.alpha)
    return Halting(target, 4 * bids / target if target else 1)


def promise(billboard: AuctionBillboard, halting: Halting) -> Promise:
    """ρ is promised if the auction halts on few unsatisfied bidders, or has to."""
    calibration, needed = billboard.calibration, math.ceil(halting.rounds_needed * (1 - TOLERANCE))
    public, asked, error = calibration.public, calibration.parameters, calibration.error_bound
    halted = billboard.rounds_run < calibration.rounds
    unsatisfied, why, breach = halting.target, None, None
    if halting.counts_bids:  # A good rejects at most 4E + 1 more bidders than it had bids.
        unsatisfied += (4 * error + 1) * len(public.goods)
        why = "this auction halts once few bids are placed, whatever ρ is"
    if not halted and calibration.rounds < needed:
        unsatisfied = public.bidders
        why = (
            f"{why + ', and it' if why else 'the auction'} ran out of rounds at T = "
            f"{calibration.rounds:,}. The proof that it halts needs {needed:,} rounds; fewer often "
            "do, and each adds to the reserve (--rounds)"
        )
    elif not halted and (why := why or _unmet_premise(calibration, halting)):
        unsatisfied = public.bidders
    if halted and billboard.last_halting_rise + 2 * error > halting.target + TOLERANCE:
        breach = "The auction halted while its own count allowed too many active bidders"
    if asked.calibration == "paper" and asked.rounds is None and calibration.rounds < needed:
        breach = f"The paper's calibration has {calibration.rounds:,} rounds, not {needed:,}"
    return Promise(asked.alpha, 4 * error + 2, int(unsatisfied + TOLERANCE), needed, why, breach)


def least_supply(calibration: AuctionCalibration) -> int:
    """Goods with no copies, or with a copy for everyone, lose no welfare and do not count."""
    supplies = zip(calibration.public.supply, calibration.capacity, strict=True)
    scarce = [supply for supply, capacity in supplies if supply and capacity != UNLIMITED]
    return min(scarce, default=max(calibration.public.supply))


def _unmet_premise(calibration: AuctionCalibration, halting: Halting) -> str | None:
    for premise in (
        Premise("the least supply", least_supply(calibration), 2 * calibration.unsold_bound),
        Premise("the halting target", halting.target, 8 * calibration.error_bound),
    ):
        if not premise.met:
            return f"the proof that the auction halts has an unmet premise ({premise})"
    return None
