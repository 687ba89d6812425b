"""Auctions with the right noise, in which one decision reads the true data."""

from dataclasses import replace

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.counter import Counters
from privmatch.mechanism.auction.multiplicative import (
    OPTIMUM,
    PMatchMultiplicative,
    estimate_scale,
)
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.auction.rounds import AuctionBidders, run_rounds
from privmatch.mechanism.auction.unit_demand import (
    UNMATCHED,
    UnitDemandBidders,
    UnitDemandState,
    propose,
)
from privmatch.mechanism.compiled import compiled
from privmatch.mechanism.interface import require_table
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.noise import NoiseSource


class _OtherBidders(PMatch):
    kind: type[UnitDemandBidders]

    def bidders(
        self, market: AnyMarket, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> UnitDemandBidders:
        return self.kind(require_table(self.name, market), who, positions.copy(), calibration)


class _Tallied(UnitDemandBidders):
    outbid = 0

    def end_round(self, counts: Ints) -> Ints:
        bits = super().end_round(counts)
        self.outbid = int(bits.sum())
        return bits


class _TrueCountTest(float):
    """A halting target that any count is below just when the true count is below `target`."""

    bidders: _Tallied

    def __sub__(self, margin: float) -> float:
        return np.inf if self.bidders.outbid < self else -np.inf


class HaltOnTrueCount(_OtherBidders):
    """The auction halts on the true number of bidders outbid."""

    kind = _Tallied

    def publish(
        self,
        market: AnyMarket,
        bidders: AuctionBidders,
        calibration: AuctionCalibration,
        noise: NoiseSource,
    ) -> AuctionBillboard:
        assert isinstance(bidders, _Tallied)
        target = _TrueCountTest(calibration.halting_target or 0.0)
        target.bidders = bidders
        return run_rounds(bidders, calibration, target, noise)


class _EvictedByLoad(UnitDemandBidders):
    def end_round(self, counts: Ints) -> Ints:
        held, bits = self.state.held, np.zeros(len(self.state.held), dtype=np.int8)
        for good, capacity in enumerate(self.state.capacity):
            bits[np.flatnonzero(held == good)[::-1][capacity:]] = 1
        held[bits == 1] = UNMATCHED
        return bits


class EvictOnTrueLoad(_OtherBidders):
    """A good's first holders are evicted when its true load is over capacity."""

    kind = _EvictedByLoad


class _TiesToLeastBid(UnitDemandBidders):
    def propose(self, first: int, elapsed: int, counters: Counters, nodes: Ints) -> None:
        _propose_from_least_bid(self.state, first, elapsed, counters, nodes)


@compiled
def _propose_from_least_bid(
    state: UnitDemandState, first: int, elapsed: int, counters: Counters, nodes: Ints
) -> None:
    for step in range(len(nodes)):
        state.positions[first + step] = counters.totals.argmin()  # Ties go to this good.
        propose(state, first + step, elapsed + step, counters, nodes[step : step + 1])


class TieBreakOnTrueLoads(_OtherBidders):
    """A tie goes to the good with the fewest true bids."""

    kind = _TiesToLeastBid


class ScaledByMaximum(PMatch):
    """Values are divided by the largest value in the market."""

    def bidders(
        self, market: AnyMarket, who: Ints, positions: Ints, calibration: AuctionCalibration
    ) -> UnitDemandBidders:
        table = require_table(self.name, market)
        scaled = replace(table, rows=table.rows / (table.rows.max(initial=0) or 1))
        return super().bidders(scaled, who, positions, calibration)


class TrueOptimum(PMatchMultiplicative):
    """A noisy OPT is published, but the halting threshold uses the true one."""

    def publish(
        self,
        market: AnyMarket,
        bidders: AuctionBidders,
        calibration: AuctionCalibration,
        noise: NoiseSource,
    ) -> AuctionBillboard:
        assert self.optimum is not None
        parameters, true = calibration.parameters, self.optimum(require_table(self.name, market))
        estimate = None
        if calibration.halting_target is None:
            release = noise.draw(OPTIMUM, estimate_scale(parameters), (1, 1)) + round(true)
            noise.observe(OPTIMUM, release)
            estimate = int(release[0, 0])
        target = self.halting_target(calibration.public, replace(parameters, public_optimum=true))
        billboard = run_rounds(bidders, calibration, target or 0.0, noise)
        return replace(billboard, optimum_estimate=estimate)
