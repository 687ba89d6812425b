"""How the replay treats `raffle`'s draw and its closing turns.

The neighbour can always repeat a run, if need be by leaving the replaced bidder uninvited. The
ratio of the two probabilities is a sum over her draw. That sum describes the code only if the code
invites and closes as the proof says, so each run is checked against its noise.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from privmatch.audit.builtin.raffle.closings import GoodsTests, as_wait, goods_at, tests_of
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.recording import Recording
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape, Rows, Shift, scales_of
from privmatch.audit.privacy.family import BrokenPremiseError, Family
from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.noise import TICKETS
from privmatch.mechanism.raffle.billboard import RaffleBillboard
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.raffle.raffle import DRAW_STREAM, Raffle, wait_stream
from privmatch.mechanism.raffle.sale import Purchases

_ROUNDING = 1e-13
"""Far more than the relative error of a summed log-probability. It counts against the loss."""


class DrawRule:
    def shift(self, family: Family, case: ReplayCase, first: Recording) -> Shift:
        """Her replacement is invited if she could then have left this billboard."""
        run = _checked_run(family, case, first)
        tests = run.tests_with(case.neighbour)
        invited = not any(each.passed.get(0) for each in tests.values())
        ticket = (0 if invited else TICKETS - 1) - run.noise[DRAW_STREAM][[case.position]]
        shift = {DRAW_STREAM: Rows(np.array([case.position]), ticket)}
        hers = run.tests_without_her(run.tests_with(case.market))
        for good, met in (hers | (tests if invited else {})).items():
            for level in filter(None, met.passed):
                stream, column = wait_stream(level), run.columns(level)[good]
                noise = run.noise[stream]
                if not met.allows(level, as_wait(noise[0, column])):
                    rows = shift.setdefault(stream, Rows(np.zeros(1, int), np.zeros_like(noise)))
                    rows.values[0, column] = met.passed[level] - noise[0, column]
        return shift

    def log_ratio(
        self, family: Family, case: ReplayCase, first: Recording
    ) -> tuple[Fraction, Fraction]:
        run = _checked_run(family, case, first)
        scales = wait_scales(run.calibration, first.tape.draws)
        chance, logs, size = run.calibration.winning_tickets / TICKETS, [], 1.0
        for market in (case.market, case.neighbour):
            tests = run.tests_with(market)
            invited, left_out = (
                sum(each.log_chance(scales) for each in side.values())
                for side in (tests, run.tests_without_her(tests))
            )
            logs.append(np.logaddexp(math.log1p(-chance), math.log(chance) + invited - left_out))
            size += abs(left_out) + abs(logs[-1])
        return Fraction(float(logs[0] - logs[1])), Fraction(_ROUNDING * size)

    def checked_noise(
        self, family: Family, case: ReplayCase, billboard: RaffleBillboard, tape: FullTape
    ) -> dict[str, Ints]:
        drawn = {stream: np.concatenate(blocks) for stream, blocks in tape.drawn.items()}
        _RaffleRun(family.mechanism, case, billboard, drawn).require_closings()
        return drawn


def wait_scales(calibration: RaffleCalibration, draws: list[Draw]) -> dict[int, float]:
    """By level, as they were drawn."""
    scales, levels = scales_of(draws), range(1, calibration.levels + 1)
    return {d: float(scales[wait_stream(d)]) for d in levels if wait_stream(d) in scales}


@dataclass
class _RaffleRun:
    """A run on the case's market, as its billboard and its noise say that it went."""

    mechanism: Raffle
    case: ReplayCase
    billboard: RaffleBillboard
    noise: Mapping[str, Ints]

    def __post_init__(self) -> None:
        self._columns: dict[int, dict[int, int]] = {}

    @property
    def calibration(self) -> RaffleCalibration:
        return self.billboard.calibration

    @cached_property
    def invited(self) -> Bools:
        tickets, positions = self.noise[DRAW_STREAM], self.case.coins.positions
        if len(tickets) != len(positions):
            raise BrokenPremiseError("a run did not draw one ticket for each bidder")
        return np.asarray(tickets[positions] < self.calibration.winning_tickets)

    @cached_property
    def bought(self) -> Purchases:
        given = self.case.coins.positions, self.case.market, self.invited
        return self.mechanism.retrace(self.billboard, *given)

    def columns(self, level: int) -> dict[int, int]:
        if level not in self._columns:
            self._columns[level] = {j: i for i, j in enumerate(goods_at(self.calibration, level))}
        return self._columns[level]

    def tests_with(self, market: AnyMarket) -> dict[int, GoodsTests]:
        """Of the goods that she would take, if she were invited and had her values in `market`."""
        position, alone = np.array([self.case.position]), market.alone(self.case.bidder)
        goods, turns = self.mechanism.retrace(self.billboard, position, alone, np.array([True]))
        taken = self.columns(1).keys() & set(goods[0].tolist())
        return {j: self._tests(j, np.append(self._others(j), turns[goods == j])) for j in taken}

    def tests_without_her(self, goods: Mapping[int, object]) -> dict[int, GoodsTests]:
        return {j: self._tests(j, self._others(j)) for j in goods}

    def require_closings(self) -> None:
        calibration, (goods, turns) = self.calibration, self.bought
        for good, turn in enumerate(self.billboard.closing_turns.tolist()):
            as_described = turn == max(calibration.horizon, 1) * (calibration.capacity[good] > 0)
            if good in self.columns(1):
                met = self._tests(good, turns[goods == good])
                as_described = 0 < turn <= calibration.horizon and all(
                    met.allows(level, self._wait(level, good)) for level in met.passed
                )
            if not as_described:
                raise BrokenPremiseError(
                    f"good {good + 1} did not close when its sales and its own waits say that it "
                    "should"
                )

    def _wait(self, level: int, good: int) -> int:
        return level and as_wait(int(self.noise[wait_stream(level)][0, self.columns(level)[good]]))

    def _others(self, good: int) -> Ints:
        sold = self.bought.goods == good
        sold[self.case.bidder] = False
        return np.asarray(self.bought.turns[sold])

    def _tests(self, good: int, sales: Ints) -> GoodsTests:
        return tests_of(self.calibration, good, int(self.billboard.closing_turns[good]), sales)


def _checked_run(family: Family, case: ReplayCase, first: Recording) -> _RaffleRun:
    outcome = first.outcome
    run = _RaffleRun(family.mechanism, case, outcome.billboard, case.noise_of(first.tape.draws))
    if outcome.invited is None or not np.array_equal(outcome.invited, run.invited):
        raise BrokenPremiseError("who was invited did not follow from the secret tickets alone")
    if not np.array_equal(outcome.allocation, run.bought.goods):
        raise BrokenPremiseError(
            "some bidder's goods do not follow from the billboard and her draw"
        )
    if np.isin(outcome.allocation[~run.invited], goods_at(run.calibration, 1)).any():
        raise BrokenPremiseError("a bidder who was not invited took a good that has tests")
    run.require_closings()
    return run
