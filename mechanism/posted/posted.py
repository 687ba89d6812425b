"""Posted: find prices privately, then sell at falling prices until each good's test closes it.

1. Survey. Each round releases a noisy count of the bidders whose top value reaches a bar.
2. Price rounds. Each releases a noisy histogram of what bidders would choose at trial prices.
3. Sale. Bidders pass by in the public order, several times, at falling prices. Each takes at most
   one good, and keeps it. Every g turns, each open good closes for ever if
   load + η ≥ capacity + ρ. Only the closing turns are released.

Privacy. Fix a billboard, and replace one bidder. What anyone does is a function of the billboard so
far, her position and her values, so all others act as before. We shift the noise so that the second
market yields this billboard whenever the first does. The shift depends on the billboard and the two
bidders alone, so it is one-to-one, and moving a draw of scale b by 1 costs a factor of e^(1/b).

- A survey count moves by at most 1, and a histogram by at most 1 in each of two cells.
- She takes one good at most, and so does her replacement. So at every test at most one good's load
  is higher in the second market, by 1, and at most one is lower, by 1; and throughout the sale it
  is the same good that is higher, and the same that is lower.
  - Lower: every test that it passed, it still passes. Add 1 to η at the test that closed it.
  - Higher, from some turn on: if it closed before that turn, shift nothing. Otherwise add 1 to ρ.
    Tests before that turn are only easier to pass, and those after it come out as they did.
  - Higher, but only for a while, since both take this good and the replacement takes it sooner:
    add 1 to ρ, and 1 to η at the test that closed it. No other good is then affected.
  In every case at most one ρ and one η move, however many goods, passes and tests there are.

The billboard is therefore ε-private, and the allocation ε-jointly private (Lemma 3.2), for

  ε = survey_rounds/survey_scale + 2·price_rounds/demand_scale + 1/threshold_scale + 1/query_scale.

Feasibility is proved in `overflow`. Nothing is proved about welfare.
"""

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import (
    Coins,
    Outcome,
    require_positions,
    require_same_market,
    require_table,
    require_unit_demand,
)
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts, loads
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.calibration import PostedCalibration
from privmatch.mechanism.posted.conduct import Conduct, purchases, retrace
from privmatch.mechanism.posted.defaults import default_calibration
from privmatch.mechanism.posted.pricing import PriceSearch, Survey
from privmatch.mechanism.posted.sale import sell
from privmatch.mechanism.sale.choice import BEFORE_SALE, Offer, SaleBidders, choices, top_values

SURVEY_STREAM = "survey"
"""A row of one column for each survey round."""
DEMAND_STREAM = "demand"
"""A row for each price round, with a column for every good."""


class Posted:
    """A mechanism for bidders who want one good, when each good has hundreds of copies or more.

    It finds prices privately, and then sells at falling prices until a noisy test closes each
    good. With probability at most `gamma`, a good is given out more often than it has copies.
    """

    name = "posted"

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> PostedCalibration:
        require_unit_demand(self.name, public)
        return default_calibration(self.name, public, parameters)

    def run(
        self, market: AnyMarket, calibration: PostedCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[PostedBillboard]:
        require_same_market(market, calibration, coins)
        everyone = len(coins.order)
        bidders = self._bidders(market, coins.order, np.arange(everyone))
        bars, counts, ceiling = _survey(bidders, calibration, noise)
        search = PriceSearch(calibration, ceiling)
        trials, demand = _price_rounds(bidders, calibration, search, coins.seed, noise)
        passes = [
            Offer(coins.seed, len(trials) + pass_, prices, spread, pass_ * everyone)
            for pass_, (prices, spread) in enumerate(search.pass_terms())
        ]
        sale = sell(bidders, passes, calibration, noise)
        prices = np.array([offer.prices for offer in trials + passes])
        spreads = np.array([offer.spread for offer in trials + passes])
        billboard = PostedBillboard(
            calibration, coins.seed, bars, counts, demand, prices, spreads, sale.closing_turns
        )
        return Outcome(billboard, sale.held[coins.positions, None])

    def decode(self, billboard: PostedBillboard, positions: Ints, bidders: AnyMarket) -> Ints:
        """Work out bidders' goods from the billboard and from what only they know.

        A bidder can do this for herself, to check what she was given. This is `privmatch replay`.

        Args:
            billboard: The `billboard` that `allocate` returned.
            positions: These bidders' entries of the `positions` that it returned.
            bidders: A market of just these bidders, such as `market.alone(7)`.

        Returns:
            Their rows of the allocation.

        Raises:
            InputError: The positions or the number of goods do not fit the billboard.
        """
        goods, _ = purchases(billboard, self._readers(billboard, positions, bidders))
        return goods[:, None]

    def retrace(self, billboard: PostedBillboard, positions: Ints, bidders: AnyMarket) -> Conduct:
        """All that `bidders`, acting at `positions`, would add to the counts behind `billboard`."""
        return retrace(billboard, self._readers(billboard, positions, bidders))

    def _readers(
        self, billboard: PostedBillboard, positions: Ints, market: AnyMarket
    ) -> SaleBidders:
        positions = require_positions(positions, market, billboard.calibration)
        return self._bidders(market, np.arange(len(positions)), positions)

    def _bidders(self, market: AnyMarket, who: Ints, positions: Ints) -> SaleBidders:
        rows, row_of = require_table(self.name, market).rows_in_turn(who)
        return SaleBidders(rows, row_of, positions)


def _survey(
    bidders: SaleBidders, calibration: PostedCalibration, noise: NoiseSource
) -> tuple[Ints, Ints, int]:
    """The bars, the noisy counts, and the ceiling that they lead to."""
    survey, tops = Survey(calibration), top_values(bidders, calibration.opening_turns)
    bars, counts = np.zeros((2, calibration.survey_rounds), dtype=np.int64)
    for round_ in range(calibration.survey_rounds):
        bars[round_] = survey.bar
        release = noise.draw(SURVEY_STREAM, calibration.survey_scale, (1, 1))
        release += np.count_nonzero(tops >= survey.bar)
        noise.observe(SURVEY_STREAM, release)
        counts[round_] = release[0, 0]
        survey.hear(counts[round_])
    return bars, counts, survey.ceiling


def _price_rounds(
    bidders: SaleBidders,
    calibration: PostedCalibration,
    search: PriceSearch,
    coin: int,
    noise: NoiseSource,
) -> tuple[list[Offer], Ints]:
    """The trial offers, and the noisy demand at each."""
    goods, closing_turns = len(calibration.capacity), calibration.opening_turns
    offers, demand = [], np.zeros((calibration.price_rounds, goods), dtype=np.int64)
    for round_ in range(calibration.price_rounds):
        offers.append(Offer(coin, round_, *search.round_terms(), BEFORE_SALE))
        release = noise.draw(DEMAND_STREAM, calibration.demand_scale, (1, goods))
        release += loads(choices(bidders, offers[-1], closing_turns), goods)
        noise.observe(DEMAND_STREAM, release)
        demand[round_] = release[0]
        search.hear(demand[round_])
    return offers, demand
