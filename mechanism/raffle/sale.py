"""The sale: each bidder in turn adds her favourite open good, while one is worth its price.

Under gross substitutes that is her best bundle of the open goods. A decoder runs the same sale,
with the closing turns of the billboard and no waits.
"""

from typing import NamedTuple

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.compiled import uncounted
from privmatch.mechanism.markets.bundles.answers import Answers
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked_table import (
    RankedTable,
    fill_marginal_values,
    tabulate_best_of,
)
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.sale.choice import Offer, SaleBidders, favourite


class Closings(NamedTuple):
    turns: Ints
    """When each good will close, unless a sale comes first. Secret until that turn has come."""
    waits: Ints
    """Levels from 0 × goods: the tests that a good passes once a sale has left it at that level."""


class RaffleSale(NamedTuple):
    """Buyer i acts at ``positions[i]``, and has the valuation in row ``row_of[i]``."""

    row_of: Ints
    positions: Ints
    invited: Bools
    closings: Closings
    uninvited_turns: Ints
    """The closing turns for those whom the draw left out: 0 for every good that has tests."""
    levels: Ints
    held: Ints
    taken_at: Ints
    """The turn at which each good in `held` was taken."""
    buyer: SaleBidders
    """Scratch space for the one whose turn it is, with her marginal values as her row."""
    ranked: Floats


class Purchases(NamedTuple):
    """Bidders × bundle size."""

    goods: Ints
    turns: Ints


def sell(
    market: AnyMarket,
    positions: Ints,
    invited: Bools,
    calibration: RaffleCalibration,
    coin: int,
    closings: Closings,
) -> Purchases:
    """Bidder i of `market` acts at ``positions[i]``. Sales move `closings.turns` in place."""
    shape = len(positions), calibration.public.bundle_size
    limits.CELLS.enforce(shape[0] * shape[1], "bidders × bundle size")
    who = np.flatnonzero(invited | (UNLIMITED in calibration.capacity))
    who = who[np.argsort(positions[who])]
    table, row_of, answers = _valuations(market, who, shape[1])
    sale = open_sale(row_of, positions[who], invited[who], calibration, closings)
    asked = np.flatnonzero(~table.is_ranked[row_of]).tolist()
    for offer in offers(calibration, coin):
        first = 0
        for i in asked:  # These valuations cannot be compiled.
            assert answers is not None
            take_turns(table, sale, offer, first, i)
            _ask_and_take(answers, sale, offer, i)
            first = i + 1
        take_turns(table, sale, offer, first, len(who))
    bought = Purchases(np.full(shape, NO_GOOD, np.int32), np.zeros(shape, np.int64))
    bought.goods[who], bought.turns[who] = sale.held, sale.taken_at
    return bought


def offers(calibration: RaffleCalibration, coin: int) -> list[Offer]:
    goods, bidders = len(calibration.capacity), calibration.public.bidders
    return [
        Offer(coin, pass_, np.full(goods, price, np.int64), calibration.spread, pass_ * bidders)
        for pass_, price in enumerate(calibration.prices)
    ]


def open_sale(
    row_of: Ints,
    positions: Ints,
    invited: Bools,
    calibration: RaffleCalibration,
    closings: Closings,
) -> RaffleSale:
    levels, size = np.array(calibration.capacity, np.int64), calibration.public.bundle_size
    return RaffleSale(
        row_of.astype(np.int32),
        positions.astype(np.int64),
        invited,
        closings,
        np.where(levels == UNLIMITED, closings.turns, 0),
        levels,
        np.full((len(row_of), size), NO_GOOD, np.int32),
        np.zeros((len(row_of), size), np.int64),
        SaleBidders(np.empty((1, len(levels))), np.zeros(1, np.int32), np.zeros(1, np.int64)),
        np.empty(size),
    )


@uncounted
def take_turns(table: RankedTable, sale: RaffleSale, offer: Offer, first: int, stop: int) -> None:
    """The turns of buyers `first` to `stop` in this pass."""
    for i in range(first, stop):
        for _ in range(sale.held.shape[1]):
            if sale.held[i, -1] != NO_GOOD:
                break
            gains = sale.buyer.rows[0]
            fill_marginal_values(table, sale.row_of[i], sale.held[i], sale.ranked, gains)
            if not _take(sale, offer, i):
                break


@uncounted
def _take(sale: RaffleSale, offer: Offer, i: int) -> bool:
    """She adds her favourite good, if she has one. It then starts the wait of its new level."""
    closings, turn = sale.closings, offer.first_turn + sale.positions[i]
    sale.buyer.positions[0] = sale.positions[i]
    closing_turns = closings.turns if sale.invited[i] else sale.uninvited_turns
    good = favourite(sale.buyer, 0, offer, closing_turns)
    if good == NO_GOOD:
        return False
    size = 0
    while sale.held[i, size] != NO_GOOD:
        size += 1
    sale.held[i, size], sale.taken_at[i, size] = good, turn
    sale.levels[good] = max(sale.levels[good] - 1, 0)
    if sale.levels[good] < len(closings.waits):
        closings.turns[good] = turn + 1 + closings.waits[sale.levels[good], good]
    return True


def _ask_and_take(answers: Answers, sale: RaffleSale, offer: Offer, i: int) -> None:
    while sale.held[i, -1] == NO_GOOD:
        sale.buyer.rows[:] = answers.on_top_of(sale.row_of[[i]], sale.held[[i]])[0]
        if not _take(sale, offer, i):
            break


def _valuations(
    market: AnyMarket, who: Ints, size: int
) -> tuple[RankedTable, Ints, Answers | None]:
    """The compiled valuations, the row of each of `who`, and a way to ask the others."""
    if isinstance(market, Market):
        rows, row_of = market.rows_in_turn(who)
        return tabulate_best_of(rows, size), row_of, None
    assert isinstance(market, BundleMarket)
    return market.table, market.row_of[who], Answers(market.valuations, market.public)
