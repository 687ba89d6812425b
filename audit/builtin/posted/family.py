"""`posted` releases noisy counts, which are sums, and closing turns, which are not."""

from collections.abc import Collection, Iterator
from fractions import Fraction

import numpy as np

from privmatch.audit.builtin.posted import probes
from privmatch.audit.builtin.posted.closing_rule import ClosingRule, her_conduct
from privmatch.audit.builtin.posted.trial import OnePass
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape, Rows, scales_of
from privmatch.audit.privacy.family import Family, NoiseNeed
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.posted.posted import DEMAND_STREAM, SURVEY_STREAM
from privmatch.mechanism.posted.sale import THRESHOLD_STREAM, query_stream

_CELLS_MOVED = {SURVEY_STREAM: 1, DEMAND_STREAM: 2}
"""The most that replacing a bidder moves one row of each released stream."""


class PostedFamily(Family):
    borrows_calibration = True
    hidden_noise = ClosingRule()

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

    def true_sums(
        self,
        case: ReplayCase,
        billboard: PostedBillboard,
        market: AnyMarket,
        drawn: Collection[str],
        *,
        hers_alone: bool,
    ) -> dict[str, Rows]:
        if hers_alone:
            conduct = her_conduct(self, case, billboard, market)
        else:
            conduct = self.mechanism.retrace(billboard, case.coins.positions, market)
        by_good = conduct.demands[:, :, None] == np.arange(len(billboard.closing_turns))
        answers = conduct.answers.sum(axis=1, keepdims=True)
        counts = {SURVEY_STREAM: answers, DEMAND_STREAM: by_good.sum(axis=1)}
        return {stream: Rows(np.arange(len(x)), x) for stream, x in counts.items() if len(x)}

    def releases(self, billboard: PostedBillboard, tape: FullTape, stream: str) -> list[Ints]:
        return [billboard.demand if stream == DEMAND_STREAM else billboard.survey_counts[:, None]]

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


def _rounds(calibration: PostedCalibration) -> dict[str, int]:
    return {SURVEY_STREAM: calibration.survey_rounds, DEMAND_STREAM: calibration.price_rounds}
