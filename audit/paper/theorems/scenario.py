"""A small auction whose counter errors are chosen, to run on the shipping code or as printed."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from privmatch.audit.market.attained import Attained, attained
from privmatch.audit.paper.as_printed.auction import PrintedAuction
from privmatch.audit.paper.theorems.runners import Runner, as_shipped
from privmatch.audit.scripted_noise import ScriptedNoise, noise_for_errors
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.rounds import BIDS, HALTING, retrace_rounds
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.bundles.market import BundleMarket
from privmatch.mechanism.markets.bundles.ranked import Ranked
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market
from privmatch.mechanism.parameters import Parameters

Errors = Sequence[tuple[int, int]]
"""One counter's error through time: (steps, error) stretches, which repeat."""
FOREVER = 10**9


@dataclass(frozen=True, eq=False)
class Played:
    """How an auction ended."""

    market: AnyMarket
    calibration: AuctionCalibration
    prices: Floats
    allocation: Ints
    shown: Mapping[str, Any]
    """The input, for a witness."""
    active: Bools | None = None
    """Each bidder's last bit for the halting counter."""

    @cached_property
    def reached(self) -> Attained:
        return attained(
            self.market, self.prices, self.allocation, self.calibration.parameters.alpha
        )

    @property
    def sizes(self) -> Ints:
        return np.asarray((self.allocation != NO_GOOD).sum(axis=1))


@dataclass(frozen=True)
class Scenario:
    bidders: Sequence[tuple[int, Sequence[float]]]
    """(how many, their values), in the order in which they act."""
    supply: Sequence[int]
    parameters: Parameters
    error_bound: int = 0
    bid_errors: Sequence[Errors] = ()
    """For each good. With none the counters are exact, as in the limit of large ε."""
    halting_errors: Errors = ()
    bundle_size: int = 1
    slots: Sequence[float] = ()
    """If given, further copies of a good count too: a bidder's r-th best for `slots[r]` of it."""
    shuffle: int = 0
    """Seeds another order of the bidders, unless it is 0."""

    @cached_property
    def market(self) -> AnyMarket:
        counts, values = zip(*self.bidders, strict=True)
        if not self.slots:
            return Market.of(values, self.supply, counts=counts, bundle_size=self.bundle_size)
        return BundleMarket.of(
            [Ranked(tuple(row), tuple(self.slots), counts_copies=True) for row in values],
            self.supply,
            goods=len(self.supply),
            bundle_size=self.bundle_size,
            copies=self.bundle_size,
            counts=counts,
        )

    @cached_property
    def coins(self) -> Coins:
        if self.shuffle:
            return Coins.toss(self.market.public.bidders, np.random.default_rng(self.shuffle))
        return Coins(np.arange(self.market.public.bidders, dtype=np.int32), 0)

    @cached_property
    def shown(self) -> dict[str, Any]:
        return asdict(self)

    def calibration(self, mechanism: Auction) -> AuctionCalibration:
        calibration = mechanism.calibrate(self.market.public, self.parameters)
        return calibration.with_error_bound(self.error_bound)

    def noise(self, horizon: int) -> ScriptedNoise:
        streams = {BIDS: self.bid_errors, HALTING: [self.halting_errors]}
        return ScriptedNoise(
            {
                stream: noise_for_errors(
                    np.column_stack([_spread(each, horizon) for each in errors])
                )
                for stream, errors in streams.items()
                if any(errors)
            }
        )

    def run(self, mechanism: Auction, runner: Runner = as_shipped) -> Outcome[AuctionBillboard]:
        calibration = self.calibration(mechanism)
        noise = self.noise(calibration.horizon)
        return runner(mechanism, self.market, calibration, self.coins, noise)

    def play(self, mechanism: Auction, runner: Runner = as_shipped) -> Played:
        outcome = self.run(mechanism, runner)
        market, coins, calibration = self.market, self.coins, outcome.billboard.calibration
        turns = np.arange(len(coins.order))
        bidders = mechanism.bidders(market, coins.order, turns, calibration)
        [(_, bits)] = deque(retrace_rounds(bidders, turns, outcome.billboard), maxlen=1)
        prices, active = outcome.billboard.final_prices(), bits[coins.positions] == 1
        return Played(market, calibration, prices, outcome.allocation, self.shown, active)

    def printed(self, form: type[PrintedAuction]) -> PrintedAuction:
        """The printed auction, ready to run."""
        calibration = form.calibrate(self.market.public, self.parameters, self.error_bound)
        return form(self.market, calibration, self.coins, self.noise(calibration.horizon))

    def play_printed(self, form: type[PrintedAuction]) -> Played:
        auction = self.printed(form)
        allocation = auction.run().allocation
        prices = np.array([auction.price(j) for j in auction.goods])
        active = np.array(auction.reports[-len(allocation) :])[self.coins.positions]
        return Played(self.market, auction.calibration, prices, allocation, self.shown, active)


def paper(alpha: float, rho: float) -> Parameters:
    return Parameters(alpha=alpha, rho=rho, calibration="paper")


def _spread(errors: Errors, horizon: int) -> Ints:
    steps, sizes = np.array(errors or [(1, 0)]).T
    once = np.repeat(sizes, np.minimum(steps, horizon))
    return np.tile(once, -(-horizon // len(once)))[:horizon]
