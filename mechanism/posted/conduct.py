"""What bidders did, retraced from the billboard, their positions and their own values."""

from dataclasses import dataclass

import numpy as np

from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.markets.market import NO_GOOD
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.sale.choice import (
    BEFORE_SALE,
    Offer,
    SaleBidders,
    choices,
    choose,
    top_values,
)


@dataclass(frozen=True, eq=False)
class Conduct:
    """All that a bidder adds to any count. The last axis of each array is the bidder."""

    answers: Bools
    """Survey rounds × bidders: whether she was counted."""
    demands: Ints
    """Price rounds × bidders: her choice, or `NO_GOOD`."""
    goods: Ints
    """The good that she took, or `NO_GOOD`."""
    turns: Ints
    """When she took it: she is in its load at every test after this turn. Else the horizon."""


def retrace(billboard: PostedBillboard, bidders: SaleBidders) -> Conduct:
    closing_turns, rounds = billboard.closing_turns, billboard.calibration.price_rounds
    demands = np.empty((rounds, len(bidders.positions)), dtype=np.int32)
    for round_ in range(rounds):
        demands[round_] = choices(bidders, _offer(billboard, round_, BEFORE_SALE), closing_turns)
    answers = top_values(bidders, closing_turns) >= billboard.survey_bars[:, None]
    return Conduct(answers, demands, *purchases(billboard, bidders))


def purchases(billboard: PostedBillboard, bidders: SaleBidders) -> tuple[Ints, Ints]:
    """Each bidder's good, and the turn at which she took it."""
    calibration = billboard.calibration
    held = np.full(len(bidders.positions), NO_GOOD, dtype=np.int32)
    turns = bidders.positions.copy()
    for pass_ in range(len(calibration.premiums)):
        first_turn = pass_ * calibration.public.bidders
        offer = _offer(billboard, calibration.price_rounds + pass_, first_turn)
        choose(bidders, offer, billboard.closing_turns, held)
        turns[held == NO_GOOD] += calibration.public.bidders
    return held, np.minimum(turns, calibration.horizon)


def _offer(billboard: PostedBillboard, round_: int, first_turn: int) -> Offer:
    prices, spread = billboard.prices[round_], int(billboard.spreads[round_])
    return Offer(billboard.coin, round_, prices, spread, first_turn)
