"""`posted`, one bidder and one draw at a time, in Python's own integers.

Bars and prices are functions of noisy releases, so they come from the mechanism's own rules. All
that touches a value, a load or the noise is written out again here.
"""

import numpy as np

from privmatch.audit.builtin.plain_choice import in_ticks, plain_favourite
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.posted.posted import DEMAND_STREAM, SURVEY_STREAM
from privmatch.mechanism.posted.pricing import PriceSearch, Survey
from privmatch.mechanism.posted.sale import THRESHOLD_STREAM, query_stream


class PlainPosted:
    """Bidder i is the one at position i."""

    def __init__(
        self, market: Market, calibration: PostedCalibration, coins: Coins, noise: NoiseSource
    ) -> None:
        self.calibration, self.coins, self.noise = calibration, coins, noise
        table = market.rows[market.row_of[coins.order]].tolist()
        self.values = [in_ticks(row) for row in table]
        self.goods = range(len(calibration.capacity))
        self.open = [j for j in self.goods if calibration.capacity[j] > 0]
        self.closing_turns = [max(calibration.horizon, 1) * (j in self.open) for j in self.goods]
        self.prices: list[list[int]] = []  # The last row is in force.
        self.spreads: list[int] = []
        self.held = [NO_GOOD] * market.bidders

    def run(self) -> Outcome[PostedBillboard]:
        survey, bars, counts = Survey(self.calibration), [], []
        for _ in range(self.calibration.survey_rounds):
            bars.append(survey.bar)
            keen = sum(any(row[j] >= survey.bar for j in self.open) for row in self.values)
            counts += self.release(SURVEY_STREAM, self.calibration.survey_scale, [keen])
            survey.hear(counts[-1])

        search, demand = PriceSearch(self.calibration, survey.ceiling), []
        for _ in range(self.calibration.price_rounds):
            self.post(*search.round_terms())
            chosen = [self.favourite(i) for i in range(len(self.values))]
            histogram = [chosen.count(j) for j in self.goods]
            demand.append(self.release(DEMAND_STREAM, self.calibration.demand_scale, histogram))
            search.hear(np.array(demand[-1]))

        self.sell(search)
        billboard = PostedBillboard(
            self.calibration,
            self.coins.seed,
            np.array(bars, dtype=np.int64),
            np.array(counts, dtype=np.int64),
            np.array(demand, dtype=np.int64).reshape(-1, len(self.goods)),
            np.array(self.prices),
            np.array(self.spreads),
            np.array(self.closing_turns),
        )
        return Outcome(billboard, np.array(self.held, dtype=np.int32)[self.coins.positions, None])

    def decode(self, billboard: PostedBillboard) -> Ints:
        """Each bidder's good, from the published prices and closing turns."""
        rounds, turn = self.calibration.price_rounds, 0
        for row, (prices, spread) in enumerate(
            zip(billboard.prices, billboard.spreads, strict=True)
        ):
            self.post(prices, int(spread))
            for i, good in enumerate(self.held if row >= rounds else ()):
                if good == NO_GOOD:
                    self.open = [j for j in self.goods if turn < billboard.closing_turns[j]]
                    self.held[i] = self.favourite(i)
                turn += 1
        return np.array(self.held)[self.coins.positions, None]

    def sell(self, search: PriceSearch) -> None:
        calibration, turns = self.calibration, 0
        rho = self.noise.draw(THRESHOLD_STREAM, calibration.threshold_scale, (1, len(self.goods)))
        for terms in search.pass_terms():
            self.post(*terms)
            for i, good in enumerate(self.held):
                if good == NO_GOOD:
                    self.held[i] = self.favourite(i)
                turns += 1
                if turns % calibration.gap:
                    continue
                for j in [j for j in calibration.tested if j in self.open]:
                    eta = self.noise.draw(query_stream(j), calibration.query_scale, (1,))
                    if self.held.count(j) + eta[0] >= calibration.capacity[j] + rho[0, j]:
                        self.open.remove(j)
                        self.closing_turns[j] = turns

    def post(self, prices: Ints, spread: int) -> None:
        self.prices.append(prices.tolist())
        self.spreads.append(spread)

    def favourite(self, i: int) -> int:
        words = self.coins.seed, len(self.prices) - 1, i
        return plain_favourite(self.values[i], self.prices[-1], self.spreads[-1], self.open, words)

    def release(self, stream: str, scale: float, counts: list[int]) -> list[int]:
        noisy = self.noise.draw(stream, scale, (1, len(counts))) + counts
        self.noise.observe(stream, noisy)
        return [int(count) for count in noisy[0]]
