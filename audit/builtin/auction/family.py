"""The auctions release their counters' noisy nodes, and CountBids a noisy OPT.

The stored billboard is a function of those releases, so it leaks no more than they do. The replay
tests that too.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from privmatch.audit.builtin.auction import probes
from privmatch.audit.builtin.auction.halting import at_the_threshold
from privmatch.audit.builtin.auction.nodes import node_sums, rows_reached
from privmatch.audit.builtin.auction.proven import (
    REPORTS_BIDS,
    REPORTS_FIRST,
    AllowedMoves,
    most_change,
)
from privmatch.audit.builtin.auction.trial import TwoBidders
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import Draw, Rows, scales_of
from privmatch.audit.privacy.family import BrokenPremiseError, Family, NoiseNeed
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.multiplicative import OPTIMUM, estimate_scale
from privmatch.mechanism.auction.rounds import BIDS, HALTING, retrace_rounds
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.parameters import Parameters

_SIZES = ((4, 1), (5, 3), (256, 2), (256, 8), (256, 32))
"""Bidders and rounds of the worst cases. A tree is deepest for its size at a power of two."""
_MOST_PROBE_ROUNDS, _MOST_PROBE_TURNS = 256, 2**17
_OPTIMUM_REACH = 2
"""Replacing a bidder moves OPT by at most 1, and OPT rounded by at most 2."""


@dataclass(frozen=True)
class AuctionFamily(Family):
    allowed: AllowedMoves
    bundles: bool = False
    """Whether it serves bidders who want several goods."""

    def probes(
        self, parameters: Parameters, public: PublicFacts | None, rng: np.random.Generator
    ) -> Iterator[ReplayCase]:
        yield probes.two_bidders(parameters)
        for bidders, rounds in sorted({*_SIZES, self._size_like(public, parameters)}):
            chosen = probes.with_rounds(parameters, rounds)
            yield probes.worst_case(self.allowed, bidders, rounds, chosen, rng)
        if parameters.calibration == "paper":  # Its T is least at α = ρ = 1.
            chosen = replace(parameters, alpha=1.0, rho=1.0, rounds=None)
            like = probes.worst_case(self.allowed, 64, 1, chosen, rng).market.public
            rounds = self.mechanism.calibrate(like, chosen).rounds
            yield probes.worst_case(self.allowed, 64, rounds, chosen, rng)
        yield probes.ladder(parameters)
        yield from probes.staircase(parameters)
        yield from at_the_threshold(self.mechanism, parameters)
        estimates = self.allowed == REPORTS_BIDS and parameters.public_optimum is None
        yield from probes.edge_cases(parameters, rng, estimates=estimates, bundles=self.bundles)
        yield from probes.crowds(parameters, rng)

    def quiet_rows(self, calibration: AuctionCalibration, position: int) -> dict[str, Ints]:
        rounds = np.arange(min(calibration.rounds, _MOST_PROBE_ROUNDS))
        turns = rounds * calibration.public.bidders + position + 1
        rows = rows_reached(turns, calibration.horizon)
        return {BIDS: rows, HALTING: rows, OPTIMUM: np.zeros(1, dtype=np.int64)}

    def true_sums(
        self,
        case: ReplayCase,
        billboard: AuctionBillboard,
        market: AnyMarket,
        drawn: Collection[str],
        *,
        hers_alone: bool,
    ) -> dict[str, Rows]:
        who, positions, acting = case.coins.order, np.arange(len(case.coins.order)), market
        if hers_alone:
            who, positions, acting = (
                np.zeros(1, int),
                np.array([case.position]),
                market.alone(case.bidder),
            )
        calibration, rounds = billboard.calibration, billboard.rounds_run
        bidders = self.mechanism.bidders(acting, who, positions, calibration)
        bids, bits = np.array(list(retrace_rounds(bidders, positions, billboard))).swapaxes(0, 1)
        if self.allowed == REPORTS_FIRST and ((bids[1:] >= 0) & (bits[:-1] == 0)).any():
            raise BrokenPremiseError("a bidder bid again without having reported that she would")
        if self.allowed == REPORTS_BIDS and ((bids >= 0) != bits).any():
            raise BrokenPremiseError("a bidder's halting bit did not say whether she had bid")
        n = calibration.public.bidders
        times = (np.arange(rounds)[:, None] * n + positions + 1).ravel()
        by_good = bids.reshape(-1, 1) == np.arange(len(calibration.capacity))
        sums = {
            BIDS: node_sums(times, by_good, rounds * n),
            HALTING: node_sums(times, bits.reshape(-1, 1), rounds * n),
        }
        if OPTIMUM in drawn:  # It is no sum over bidders, so her part is all of it.
            value = round(self.mechanism.optimum(market))
            sums[OPTIMUM] = Rows(np.zeros(1, dtype=np.int64), np.array([[value]]))
        return sums

    def proven(self, calibration: AuctionCalibration, draws: list[Draw]) -> Fraction:
        scales = scales_of(draws)
        nodes = most_change(self.allowed, calibration.public.bidders, calibration.rounds)
        bound = nodes / min(scales[BIDS], scales[HALTING])
        return bound + (_OPTIMUM_REACH / scales[OPTIMUM] if OPTIMUM in scales else 0)

    def trial(self, parameters: Parameters) -> TwoBidders:
        return TwoBidders(self.mechanism, self.allowed, probes.two_bidders(parameters))

    def contest(self, parameters: Parameters) -> ReplayCase:
        return probes.contest(parameters)

    def stated_scales(self, calibration: AuctionCalibration) -> dict[str, float]:
        scales = dict.fromkeys((BIDS, HALTING), calibration.noise_scale)
        if calibration.halting_target is None:
            scales[OPTIMUM] = estimate_scale(calibration.parameters)
        return scales

    def noise_needed(self, billboard: AuctionBillboard) -> dict[str, NoiseNeed]:
        calibration = billboard.calibration
        turns, goods = billboard.rounds_run * calibration.public.bidders, len(calibration.capacity)
        shapes = {BIDS: (turns, goods), HALTING: (turns, 1), OPTIMUM: (1, 1)}
        return {
            stream: NoiseNeed(scale, shapes[stream][1:], math.prod(shapes[stream]))
            for stream, scale in self.stated_scales(calibration).items()
        }

    def _size_like(self, public: PublicFacts | None, parameters: Parameters) -> tuple[int, int]:
        """The audited market's bidders and rounds, or as near as is quick to run."""
        if public is None:
            bidders, rounds = 256, parameters.rounds or 1
        else:
            bidders, rounds = public.bidders, self.mechanism.calibrate(public, parameters).rounds
        rounds = min(rounds, _MOST_PROBE_ROUNDS)
        return bidders if 4 <= bidders <= _MOST_PROBE_TURNS // rounds else 256, rounds
