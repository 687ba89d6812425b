"""`raffle` releases closing turns alone, and hides each bidder behind her secret draw."""

from collections.abc import Collection, Iterator
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise

import numpy as np

from privmatch.audit.builtin.raffle import law, probes
from privmatch.audit.builtin.raffle.closings import goods_at
from privmatch.audit.builtin.raffle.draw_rule import DrawRule, wait_scales
from privmatch.audit.builtin.raffle.trial import TwoLastCopies
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import Draw, Rows
from privmatch.audit.privacy.family import BrokenPremiseError, ExactLaw, Family, NoiseNeed
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.noise import TICKETS, UNIFORM
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.billboard import RaffleBillboard
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.raffle.raffle import DRAW_STREAM, wait_stream

_DIGITS, _LAST_DIGITS = Context(prec=80), Fraction(1, 10**40)


class RaffleFamily(Family):
    borrows_calibration = True
    hidden_noise = DrawRule()

    def probes(
        self, parameters: Parameters, public: PublicFacts | None, rng: np.random.Generator
    ) -> Iterator[ReplayCase]:
        yield probes.two_bidders(parameters)
        likes = probes.SIZES | probes.BUNDLE_SIZES
        for name, like in (likes | ({"the audited supplies": public} if public else {})).items():
            yield probes.at_the_limit(f"2 bidders, calibrated for {name}", like, parameters)
        yield probes.ladder(parameters)
        yield from probes.staircase(parameters)
        yield from probes.edge_cases(self.mechanism, parameters, rng)
        yield from probes.crowds(parameters, rng)

    def exact_laws(self, parameters: Parameters, public: PublicFacts | None) -> list[ExactLaw]:
        return [law.exact_law(self.mechanism, each, parameters, public) for each in law.FAMILIES]

    def quiet_rows(self, calibration: RaffleCalibration, position: int) -> dict[str, Ints]:
        """A ticket of 0 invites her."""
        return {DRAW_STREAM: np.array([position])}

    def true_sums(
        self,
        case: ReplayCase,
        billboard: RaffleBillboard,
        market: AnyMarket,
        drawn: Collection[str],
        *,
        hers_alone: bool,
    ) -> dict[str, Rows]:
        return {}

    def proven(self, calibration: RaffleCalibration, draws: list[Draw]) -> Fraction:
        """The formula, with e^a as the largest ratio between the chances at adjacent levels."""
        scales, winning = wait_scales(calibration, draws), calibration.winning_tickets
        if not scales:
            return Fraction(0)
        if winning >= TICKETS:
            raise BrokenPremiseError("the draw invites everyone, so it hides no one")
        with localcontext(_DIGITS):
            chances = [Decimal(1), *(1 - (-1 / Decimal(scale)).exp() for scale in scales.values())]
            ratios = [lower / higher for lower, higher in pairwise(chances)]
            if min(ratios) < 1:
                raise BrokenPremiseError("a sale can make a good less likely to close")
            most = max(ratios) ** calibration.public.bundle_size
            return Fraction((1 + most * max(winning, 0) / (TICKETS - winning)).ln()) + _LAST_DIGITS

    def trial(self, parameters: Parameters) -> TwoLastCopies:
        return TwoLastCopies(self.mechanism, probes.two_bidders(parameters))

    def contest(self, parameters: Parameters) -> ReplayCase:
        return probes.contest(parameters)

    def stated_scales(self, calibration: RaffleCalibration) -> dict[str, float]:
        levels = range(1, calibration.levels + 1)
        return {DRAW_STREAM: UNIFORM} | {wait_stream(d): calibration.wait_scale(d) for d in levels}

    def noise_needed(self, billboard: RaffleBillboard) -> dict[str, NoiseNeed]:
        calibration = billboard.calibration
        needs = {DRAW_STREAM: NoiseNeed(UNIFORM, (), calibration.public.bidders)}
        for level in range(1, calibration.levels + 1):
            goods = len(goods_at(calibration, level))
            needs[wait_stream(level)] = NoiseNeed(calibration.wait_scale(level), (goods,), goods)
        return needs
