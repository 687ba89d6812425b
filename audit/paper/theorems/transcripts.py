"""Exact likelihood ratios of transcripts: on the shipping code, and on the printed auctions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np

from privmatch.audit.builtin.lookup import family_of
from privmatch.audit.paper.as_printed.auction import PrintedAuction
from privmatch.audit.paper.as_printed.counter import PrintedCounter
from privmatch.audit.paper.theorems.statement import StatementCase, StatementEffort
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.comparison import compare
from privmatch.audit.privacy.exact.shipped.streams import FullTape
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.rounds import BIDS, HALTING
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.parameters import Parameters

METHOD = (
    "worst-case and knife-edge transcripts are replayed on a neighbouring market through the "
    "shipping code, for exact likelihood ratios"
)
EPSILON, BREACHES = "ε", "breaches"
_QUICK_TRANSCRIPTS = 48


def replayed(mechanism: Auction, transcript: ReplayCase) -> StatementCase:
    """ε less the transcript's loss. What the neighbour cannot repeat is a breach."""
    found = compare(family_of(mechanism), transcript)
    shown = {"market": transcript.label, "epsilon": transcript.parameters.epsilon}
    if found.breach:
        return StatementCase(-1, {**shown, "breach": found.breach}, BREACHES)
    if found.unfollowed:
        return StatementCase(0, shown, BREACHES, undecided=found.unfollowed)
    margin = float(Fraction(transcript.parameters.epsilon) - found.loss)
    return StatementCase(margin, {**shown, "loss": float(found.loss)}, EPSILON)


def replayed_probes(mechanism: Auction, effort: StatementEffort) -> list[StatementCase]:
    """A transcript on which the two bidders act alike tests nothing, and is left out."""
    probes = family_of(mechanism).probes(Parameters(), None, np.random.default_rng(effort.seed))
    chosen = islice(probes, _QUICK_TRANSCRIPTS if effort.quick else None)
    cases = (replayed(mechanism, transcript) for transcript in chosen)
    return [case for case in cases if case.shown.get("loss") != 0]


def printed_supply(
    form: type[PrintedAuction], bidders: int, goods: int, parameters: Parameters, capacity: int
) -> int:
    """The supply that leaves `capacity` copies on offer once the printed m is held back."""
    return (
        2 * _error_bound(form, PublicFacts(bidders, ("",) * goods, ()), parameters) + 1 + capacity
    )


def printed_calibration(
    form: type[PrintedAuction], public: PublicFacts, parameters: Parameters
) -> AuctionCalibration:
    return form.calibrate(public, parameters, _error_bound(form, public, parameters))


@dataclass(frozen=True)
class PrintedReplay:
    loss: float
    """The log-likelihood ratio of the releases, if both runs stop in the same round."""
    rounds: tuple[int, int]
    bits_changed: int


def replay_printed(
    form: type[PrintedAuction],
    transcript: ReplayCase,
    parameters_of: Callable[[AnyMarket], Parameters] | None = None,
) -> PrintedReplay:
    """Run `form` on the market, then find the noise with which the neighbour releases the same."""
    tape = FullTape(transcript.tape())

    def auction(market: AnyMarket) -> PrintedAuction:
        parameters = parameters_of(market) if parameters_of else transcript.parameters
        calibration = printed_calibration(form, market.public, parameters)
        return form(market, calibration, transcript.coins, tape)

    first, second = auction(transcript.market), auction(transcript.neighbour)
    ours = _listen(first, [iter(())] * (len(first.goods) + 1))
    first.run()
    nodes = np.hstack([np.concatenate(tape.released[stream]) for stream in (BIDS, HALTING)])
    theirs = _listen(second, [iter(column) for column in nodes.T.tolist()])
    second.run()
    pairs = list(zip(ours, theirs, strict=True))
    return PrintedReplay(
        sum(other.noise - one.noise for one, other in pairs) / first.calibration.noise_scale,
        (len(first.halting_counts), len(second.halting_counts)),
        sum(len(one.ones ^ other.ones) for one, other in pairs),
    )


def printed_margin(transcript: ReplayCase, replay: PrintedReplay) -> StatementCase:
    epsilon = transcript.parameters.epsilon
    shown = {"market": transcript.label, "epsilon": epsilon, "rounds_run": list(replay.rounds)}
    if replay.rounds[0] != replay.rounds[1]:
        breach = "on the same counts one run halts and the other does not, so the ratio is infinite"
        return StatementCase(-1, {**shown, "breach": breach}, BREACHES)
    return StatementCase(epsilon - abs(replay.loss), {**shown, "loss": abs(replay.loss)}, EPSILON)


class _ForcedCounter(PrintedCounter):
    """Releases the given nodes, while there are any, and adds up the noise that this takes."""

    def __init__(self, horizon: int, nodes: Iterator[int]) -> None:
        super().__init__(horizon)
        self._nodes = nodes
        self.noise = 0
        self.ones: set[int] = set()

    def feed(self, bit: int, noise: int) -> int:
        level = (~self.time & (self.time + 1)).bit_length() - 1
        true_sum = sum(self.sums[:level]) + bit
        noise = next(self._nodes, true_sum + noise) - true_sum
        self.noise += abs(noise)
        if bit:
            self.ones.add(self.time)
        return super().feed(bit, noise)


def _listen(auction: PrintedAuction, nodes: list[Iterator[int]]) -> list[_ForcedCounter]:
    """Put forced counters into `auction`: one for each good, then the halting counter."""
    counters = [_ForcedCounter(auction.calibration.horizon, column) for column in nodes]
    auction.counters, auction.halting_counter = list(counters[:-1]), counters[-1]
    return counters


def _error_bound(form: type[PrintedAuction], public: PublicFacts, parameters: Parameters) -> int:
    return math.ceil(form.error_bound(public, parameters))
