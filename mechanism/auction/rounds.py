"""The rounds of an auction: run them live, or retrace them from the billboard."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard, CountReader
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.counter import (
    Counters,
    collect_rises,
    feed_bits,
    new_counters,
    tree_levels,
)
from privmatch.mechanism.noise import NoiseSource

BIDS = "bids"
"""The noise stream of the goods' counters: a row per time, a column per good."""
HALTING = "halting"
"""The noise stream of the halting counter: a row per time, one column."""

_BLOCK_CELLS = 2**15  # Noise is drawn this much at a time, which keeps it in the processor's cache.


class AuctionBidders(Protocol):
    """The secret state of some bidders, in the order in which they act.

    Each one's conduct depends on her own values, her position and published counts, and on nothing
    else. The privacy proofs rest on that.
    """

    def propose(self, first: int, elapsed: int, counters: Counters, nodes: Ints) -> None:
        """From bidder `first` on, each takes her turn and feeds her bid to the live counters."""

    def respond(self, first: int, seen: Ints) -> Ints:
        """The same turns, each against a row of `seen` counts. Returns the goods bid on."""

    def end_round(self, counts: Ints) -> Ints:
        """Those outbid give up their goods. Returns each bidder's bit for the halting counter."""

    def holdings(self) -> Ints:
        """A row of goods for each bidder."""


def run_rounds(
    bidders: AuctionBidders,
    calibration: AuctionCalibration,
    halting_target: float,
    noise: NoiseSource,
) -> AuctionBillboard:
    """Propose, then count, until few bidders are active or T rounds have run."""
    n, k = calibration.public.bidders, len(calibration.capacity)
    levels, block = tree_levels(calibration.horizon), _block(calibration)
    bids, halting = new_counters(k, levels, block), new_counters(1, levels, block)
    rises = [np.empty((0, 3), dtype=np.int64)]
    halting_counts = [0]
    for elapsed in range(0, calibration.horizon, max(n, 1)):
        for first in range(0, n, block):
            nodes = noise.draw(BIDS, calibration.noise_scale, (min(block, n - first), k))
            bidders.propose(first, elapsed + first, bids, nodes)
            noise.observe(BIDS, nodes)
            rises.append(collect_rises(bids))
        bits = bidders.end_round(bids.counts)
        for first in range(0, n, block):
            nodes = noise.draw(HALTING, calibration.noise_scale, (min(block, n - first), 1))
            feed_bits(halting, elapsed + first, bits[first : first + block], nodes)
            noise.observe(HALTING, nodes)
            collect_rises(halting)
        halting_counts.append(int(halting.counts[0]))
        if halting_counts[-1] - halting_counts[-2] < halting_target - 2 * calibration.error_bound:
            break
    return AuctionBillboard(calibration, np.concatenate(rises), tuple(halting_counts[1:]))


def retrace_rounds(
    bidders: AuctionBidders, positions: Ints, billboard: AuctionBillboard
) -> Iterator[tuple[Ints, Ints]]:
    """Each round's bids and halting bits of `bidders`, who acted at ascending `positions`."""
    n, block = billboard.calibration.public.bidders, _block(billboard.calibration)
    reader = CountReader(billboard)
    for round_ in range(billboard.rounds_run):
        bids = np.empty(len(positions), dtype=np.int32)
        for first in range(0, len(positions), block):
            just_before = round_ * n + positions[first : first + block].astype(np.int64)
            bids[first : first + block] = bidders.respond(first, reader.counts_at(just_before))
        yield bids, bidders.end_round(reader.counts_at(np.array([(round_ + 1) * n]))[0])


def _block(calibration: AuctionCalibration) -> int:
    return max(1, min(calibration.public.bidders, _BLOCK_CELLS // len(calibration.capacity)))
