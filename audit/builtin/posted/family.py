"""`posted` releases noisy counts, whose noise the replay shifts, and closing turns.

The closing tests' noise stays hidden. Shifting it shows that the neighbour can repeat the run, but
the ratio of the two probabilities is a sum over all of it. That sum describes the code only if the
code runs the tests that it describes, so each run's closing turns are checked against its noise.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from privmatch.audit.builtin.posted import probes
from privmatch.audit.builtin.posted.closing import History, history
from privmatch.audit.builtin.posted.trial import OnePass
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.replay import Recording
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape, Rows, Shift, scales_of
from privmatch.audit.privacy.family import BrokenPremiseError, Family, NoiseNeed
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import Outcome, require_table
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.posted.choice import PostedBidders
from privmatch.mechanism.posted.conduct import Conduct, purchases
from privmatch.mechanism.posted.posted import DEMAND_STREAM, SURVEY_STREAM
from privmatch.mechanism.posted.sale import THRESHOLD_STREAM, opening_turns, query_stream

_CELLS_MOVED = {SURVEY_STREAM: 1, DEMAND_STREAM: 2}
"""The most that replacing a bidder moves one row of each released stream."""
_ROUNDING = 1e-12
"""Far more than the relative error of a summed log-probability. It counts against the loss."""


class PostedFamily(Family):
    borrows_calibration = True

    def probes(
        self, parameters: Parameters, public: PublicFacts | None, rng: np.random.Generator
    ) -> Iterator[ReplayCase]:
        yield probes.at_the_limit(probes.one_pass(parameters))
        likes = {
            f"supply {supply:,}/ε": probes.with_supply(parameters, supply)
            for supply in (30, 300, 10_000)
        }
        for name, like in (likes | ({"the audited supplies": public} if public else {})).items():
            label = f"64 bidders, calibrated for {name}"
            yield probes.worst_case(self.mechanism, label, like, parameters, rng)
        yield from (probes.ladder(parameters, like) for like in likes.values())
        priced = list(likes.values())[-1]
        yield from probes.staircase(parameters, priced)
        yield from probes.edge_cases(parameters, list(likes.values()), rng)
        yield from probes.crowds(parameters, priced, rng)

    def quiet_rows(self, calibration: PostedCalibration, position: int) -> dict[str, Ints]:
        return {stream: np.arange(rounds) for stream, rounds in _rounds(calibration).items()}

    def shift(self, case: ReplayCase, first: Recording) -> Shift:
        billboard: PostedBillboard = first.outcome.billboard
        hers, theirs = self._conducts(case, billboard)
        counts, other = _counts(billboard, hers), _counts(billboard, theirs)
        shift = {
            stream: Rows(np.arange(len(values)), values - other[stream])
            for stream, values in counts.items()
        }
        thresholds = np.zeros((1, len(billboard.closing_turns)), dtype=np.int64)
        for good in billboard.calibration.tested:
            before, after = (_history(billboard, good, c.goods, c.turns) for c in (hers, theirs))
            rise = after.excess - before.excess
            thresholds[0, good] = rise.max(initial=0)
            if before.closed and len(rise):
                closing = np.array([len(rise) - 1])
                shift[query_stream(good)] = Rows(closing, thresholds[0, good] - rise[closing])
        return shift | {THRESHOLD_STREAM: Rows(np.zeros(1, dtype=np.int64), thresholds)}

    def loss(self, case: ReplayCase, first: Recording, second: Recording) -> Fraction:
        billboard, scales = first.outcome.billboard, scales_of(first.tape.draws)
        sales = _sales(case, case.market, billboard)
        _require_closings(billboard, sales, _redrawn(case, first.tape.draws))
        ratio, doubt = second.tape.log_ratio(_CELLS_MOVED), Fraction(0)
        hers, theirs = self._conducts(case, billboard)
        replaced = tuple(each.copy() for each in sales)
        replaced[0][case.position], replaced[1][case.position] = theirs.goods[0], theirs.turns[0]
        for good in {*hers.goods.tolist(), *theirs.goods.tolist()} & {
            *billboard.calibration.tested
        }:
            # A good that meets no test draws no query noise, and then any scale gives the same.
            pair = scales[THRESHOLD_STREAM], scales.get(query_stream(good), Fraction(1))
            ours, other = (
                _history(billboard, good, *each).log_chance(*map(float, pair))
                for each in (sales, replaced)
            )
            if ours is None or other is None:
                doubt += 1 / pair[0] + 1 / pair[1]
            else:
                ratio += Fraction(ours - other)
                doubt += Fraction(_ROUNDING * (1 + abs(ours) + abs(other)))
        return max(abs(ratio) - doubt, Fraction(0))

    def proven(self, calibration: PostedCalibration, draws: list[Draw]) -> Fraction:
        """Every row drawn is charged in full. The shift moves one threshold and one query by 1."""
        released = [draw for draw in draws if draw.stream in _CELLS_MOVED]
        bound = sum(_CELLS_MOVED[d.stream] * d.shape[0] / Fraction(d.scale) for d in released)
        scales = scales_of(draws)
        queries = [scales[s] for s in map(query_stream, calibration.tested) if s in scales]
        return Fraction(bound) + (1 / scales[THRESHOLD_STREAM] + 1 / min(queries) if queries else 0)

    def trial(self, parameters: Parameters) -> OnePass:
        return OnePass(self.mechanism, probes.one_pass(parameters))

    def contest(self, parameters: Parameters) -> ReplayCase:
        return probes.contest(parameters)

    def stated_scales(self, calibration: PostedCalibration) -> dict[str, float]:
        scales = {SURVEY_STREAM: calibration.survey_scale, DEMAND_STREAM: calibration.demand_scale}
        scales = {
            stream: scales[stream] for stream, rounds in _rounds(calibration).items() if rounds
        }
        for good in calibration.tested:
            scales[THRESHOLD_STREAM] = calibration.threshold_scale
            scales[query_stream(good)] = calibration.query_scale
        return scales

    def noise_needed(self, billboard: PostedBillboard) -> dict[str, NoiseNeed]:
        calibration, goods = billboard.calibration, len(billboard.closing_turns)
        tested, last_turn = calibration.tested, calibration.horizon - 1
        tests = np.minimum(billboard.closing_turns, last_turn) // calibration.gap
        return {
            SURVEY_STREAM: NoiseNeed(calibration.survey_scale, (1,), calibration.survey_rounds),
            DEMAND_STREAM: NoiseNeed(calibration.demand_scale, (goods,), billboard.demand.size),
            THRESHOLD_STREAM: NoiseNeed(calibration.threshold_scale, (goods,), len(tested)),
            **{query_stream(j): NoiseNeed(calibration.query_scale, (), tests[j]) for j in tested},
        }

    def noise_used(
        self, case: ReplayCase, outcome: Outcome[Any], tape: FullTape
    ) -> dict[str, Ints]:
        billboard = outcome.billboard
        everyone = self.mechanism.retrace(billboard, case.coins.positions, case.market)
        used = {stream: np.concatenate(blocks) for stream, blocks in tape.drawn.items()}
        _require_closings(billboard, (everyone.goods, everyone.turns), used)
        published = {
            SURVEY_STREAM: billboard.survey_counts[:, None],
            DEMAND_STREAM: billboard.demand,
        }
        for stream, true in _counts(billboard, everyone).items():
            if len(true):
                used[stream] = published[stream] - true
        return used

    def _conducts(self, case: ReplayCase, billboard: PostedBillboard) -> list[Conduct]:
        return [
            self.mechanism.retrace(billboard, np.array([case.position]), market.alone(case.bidder))
            for market in (case.market, case.neighbour)
        ]


def _rounds(calibration: PostedCalibration) -> dict[str, int]:
    return {SURVEY_STREAM: calibration.survey_rounds, DEMAND_STREAM: calibration.price_rounds}


def _counts(billboard: PostedBillboard, conduct: Conduct) -> dict[str, Ints]:
    """What some bidders add to each released count."""
    by_good = conduct.demands[:, :, None] == np.arange(len(billboard.closing_turns))
    answers = conduct.answers.sum(axis=1, keepdims=True)
    return {SURVEY_STREAM: answers, DEMAND_STREAM: by_good.sum(axis=1)}


def _sales(case: ReplayCase, market: AnyMarket, billboard: PostedBillboard) -> tuple[Ints, Ints]:
    """The good that each position took, and at which turn."""
    table = require_table(billboard.calibration.mechanism, market)
    everyone = PostedBidders(*table.rows_in_turn(case.coins.order), np.arange(table.bidders))
    return purchases(billboard, everyone)


def _history(billboard: PostedBillboard, good: int, goods: Ints, turns: Ints) -> History:
    closing_turn = int(billboard.closing_turns[good])
    return history(billboard.calibration, good, closing_turn, turns[goods == good])


def _redrawn(case: ReplayCase, draws: list[Draw]) -> dict[str, Ints]:
    """The noise of the run that made `draws`."""
    tape, blocks = case.tape(), defaultdict(list)
    for draw in draws:
        blocks[draw.stream].append(tape.draw(*draw))
    return {stream: np.concatenate(blocks.pop(stream)) for stream in list(blocks)}


def _require_closings(
    billboard: PostedBillboard, sales: tuple[Ints, Ints], noise: Mapping[str, Ints]
) -> None:
    calibration, none = billboard.calibration, np.empty(0, dtype=np.int64)
    thresholds, untested = noise.get(THRESHOLD_STREAM, none).ravel(), opening_turns(calibration)
    for good, turn in enumerate(billboard.closing_turns):
        as_described = turn == untested[good]
        if good in calibration.tested:
            on_time = turn == calibration.horizon or turn % calibration.gap == 0
            queries = noise.get(query_stream(good), none)
            met, fits = _history(billboard, good, *sales), len(thresholds) == len(untested)
            as_described = on_time and fits and met.follows_from(thresholds[good], queries.ravel())
        if not as_described:
            raise BrokenPremiseError(
                f"good {good + 1} did not close when its load, its own threshold noise and its own "
                "query noise say that it should"
            )
