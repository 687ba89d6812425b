"""How far one bidder can move the counters' streams, by trying everything that she can be shown."""

from fractions import Fraction
from itertools import product

import numpy as np

from privmatch.audit.builtin.auction.nodes import covering
from privmatch.audit.paper.theorems.statement import StatementCase, StatementEffort
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.multiplicative import estimate_scale
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.parameters import Parameters

METHOD = (
    "Every pair of valuations on a grid is led through the shipping bidders by every billboard on "
    "which each count rises by 0 or s − m before and after her turn, and the bits that differ are "
    "priced at the calibration's noise scale"
)
_VALUES = (0, 0.15, 1)
"""Never wanted, wanted until its price has risen twice, and wanted throughout."""
_QUICK_SIZES = ((2, 1), (2, 2))
_FULL_SIZES = (*_QUICK_SIZES, (2, 3), (3, 1), (3, 2), (1, 6))
"""(goods, rounds)."""


def sensitivity_cases(
    mechanism: Auction, effort: StatementEffort, bundle_size: int = 1
) -> list[StatementCase]:
    """For each size, ε less the loss that the enumerated sensitivity allows."""
    sizes = _QUICK_SIZES if effort.quick else _FULL_SIZES
    return [
        _priced(mechanism, goods, rounds, bundle_size)
        for goods, rounds in sizes
        if goods >= bundle_size
    ]


def _priced(mechanism: Auction, goods: int, rounds: int, bundle_size: int) -> StatementCase:
    market = Market.of(list(product(_VALUES, repeat=goods)), 2, bundle_size=bundle_size)
    parameters = Parameters(alpha=0.1 / bundle_size, rounds=rounds)
    calibration = mechanism.calibrate(market.public, parameters).with_error_bound(0)
    billboards = np.array(list(product((0, 1), repeat=2 * rounds * goods)))
    counts = billboards.reshape(-1, rounds * 2, goods).cumsum(axis=1)
    sensitivity = max(_widest_gap(mechanism, market, calibration, each) for each in counts)
    nodes = np.count_nonzero(covering(np.array([1]), calibration.horizon))
    loss = sensitivity * int(nodes) / Fraction(calibration.noise_scale)
    if calibration.halting_target is None:  # OPT is estimated. Rounded, it moves by 2 at most.
        loss += 2 / Fraction(estimate_scale(parameters))
    shown = {
        "goods": goods,
        "rounds": rounds,
        "billboards": len(counts),
        "sensitivity": sensitivity,
        "loss_allowed": float(loss),
    }
    return StatementCase(float(Fraction(parameters.epsilon) - loss), shown)


def _widest_gap(
    mechanism: Auction, market: Market, calibration: AuctionCalibration, counts: Ints
) -> int:
    """The most bits in which any two bidders differ, if both see `counts` from one position."""
    who, goods = np.arange(market.bidders), np.arange(len(market.goods))
    bidders = mechanism.bidders(market, who, np.zeros_like(who), calibration)
    fed = []
    for at_turn, at_end in zip(counts[::2], counts[1::2], strict=True):
        fed.append(bidders.respond(0, np.tile(at_turn, (len(who), 1)))[:, None] == goods)
        fed.append(bidders.end_round(at_end)[:, None] == 1)
    bits = np.hstack(fed)
    return int((bits[:, None] != bits).sum(axis=2).max())
