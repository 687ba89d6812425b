"""Raffle: invite bidders by a secret draw, and sell to them until a test closes each good.

1. Draw. Each bidder is invited with probability q, independently. Only she is told.
2. Sale. Bidders pass by in the public order, once or several times, at falling prices. One who is
   invited takes what she likes best of the open goods, and keeps it: up to B copies in all. One who
   is not may take only goods that have copies for everyone, and so have no tests.
3. Tests. A good's level d is its capacity less its load, or 0 if that is negative. After each turn
   an open good closes for ever with probability p(d) = max(e^(−ad), a tiny floor). Only the
   closing turns are released.

Between two sales of a good its tests are alike, so the number that it passes is geometric. One such
wait is drawn beforehand for each level, in place of a coin for each turn. A level is reached once
at most, and nothing depends on a wait until it ends, so the law is the same.

Feasibility. As p(0) = 1, a good is open only while its load is below its capacity. A turn adds at
most `copies` to a load, and the capacity is the supply less `copies` − 1. So none ever overflows.

Privacy. Fix a billboard, and the draws of all bidders but one, which are independent of hers. What
anyone does is a function of the closings so far, her position, her values and her draw, so all the
others' purchases are fixed too. The billboard's probability is then a product: 1 − p(d) for each
test that a good passed, and p(d) for each test that closed one. Let it be A if she is not invited,
whatever her values.

If she is invited, each copy that she takes lowers one good's level by at most 1 from that turn on.
As p(d) ≤ p(d − 1) ≤ e^a·p(d), no factor of the first kind grows, and those of the second kind grow
by at most e^(aB) together. So the product is from 0 to e^(aB)·A. Her draw is secret, so on any
values the billboard has a probability from (1 − q)·A to (1 − q + q·e^(aB))·A. The billboard and the
others' draws are therefore ε-private, and the allocation ε-jointly private (Lemma 3.2), for

  ε = ln(1 + q·e^(aB) / (1 − q)).

Nothing of this is left for an observer who learns that she was invited. So her draw, her goods and
the number of invitations must all stay secret.

Truthfulness. With one pass and no prices, the goods that are open at her turn depend on earlier
bidders alone, and she gets her best bundle of them. So in no run can a lie gain her more than the
jitter, 2⁻³⁰ a good. For bundles that needs gross substitutes. Nothing is proved about welfare.
"""

import numpy as np
from numpy.typing import ArrayLike

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import Coins, Outcome, require_positions, require_same_market
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.noise import UNIFORM, NoiseSource
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.billboard import RaffleBillboard
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.raffle.defaults import default_calibration
from privmatch.mechanism.raffle.sale import Closings, Purchases, sell
from privmatch.mechanism.sale.passes import opening_turns

DRAW_STREAM = "draw"
"""Row p is the ticket of the bidder at position p."""


def wait_stream(level: int) -> str:
    """One row, with a column for each good that has tests and a capacity of `level` or more."""
    return f"wait {level}"


class Raffle:
    """A mechanism for one good each or for bundles, which works with a few copies of each good.

    It invites bidders by a secret draw, and sells to them until a random test closes each good.
    No good is ever given out more often than it has copies. A bidder's privacy rests on her draw,
    so her draw, her goods and the number of invitations must all stay secret.
    """

    name = "raffle"
    can_be_truthful = True

    def calibrate(self, public: PublicFacts, parameters: Parameters) -> RaffleCalibration:
        return default_calibration(self.name, public, parameters)

    def run(
        self, market: AnyMarket, calibration: RaffleCalibration, coins: Coins, noise: NoiseSource
    ) -> Outcome[RaffleBillboard]:
        require_same_market(market, calibration, coins)
        invited = self._invite(market, calibration, coins, noise)
        closings = self._schedule(calibration, noise)
        bought = sell(market, coins.positions, invited, calibration, coins.seed, closings)
        closing_turns = np.minimum(closings.turns, max(calibration.horizon, 1))
        billboard = RaffleBillboard(calibration, coins.seed, closing_turns)
        return Outcome(billboard, bought.goods, invited)

    def decode(
        self,
        billboard: RaffleBillboard,
        positions: Ints,
        bidders: AnyMarket,
        invited: ArrayLike | None = None,
    ) -> Ints:
        """Work out bidders' goods from the billboard and from what only they know.

        A bidder can do this for herself, to check what she was given. This is `privmatch replay`.

        Args:
            billboard: The `billboard` that `allocate` returned.
            positions: These bidders' entries of the `positions` that it returned.
            bidders: A market of just these bidders, such as `market.alone(7)`.
            invited: Each of these bidders' own draw, as True or False. It must be given.

        Returns:
            Their rows of the allocation.

        Raises:
            InputError: The positions or the number of goods do not fit the billboard, or
                `invited` does not have a draw for each bidder.
        """
        return self.retrace(billboard, positions, bidders, invited).goods

    def retrace(
        self,
        billboard: RaffleBillboard,
        positions: Ints,
        bidders: AnyMarket,
        invited: ArrayLike | None,
    ) -> Purchases:
        calibration, draws = billboard.calibration, np.asarray(invited)
        positions = require_positions(positions, bidders, calibration)
        if draws.dtype != bool or draws.shape != positions.shape:
            raise InputError("invited: give each bidder's own draw, as True or False")
        fixed = Closings(billboard.closing_turns, np.empty((0, 0), np.int64))
        return sell(bidders, positions, draws, calibration, billboard.coin, fixed)

    def _invite(
        self, market: AnyMarket, calibration: RaffleCalibration, coins: Coins, noise: NoiseSource
    ) -> Bools:
        """Whether each bidder is invited."""
        tickets = noise.draw(DRAW_STREAM, UNIFORM, (market.public.bidders,))
        return np.asarray((tickets < calibration.winning_tickets)[coins.positions])

    def _schedule(self, calibration: RaffleCalibration, noise: NoiseSource) -> Closings:
        """The waits, and when each good will close if it is never sold."""
        capacity, levels = np.array(calibration.capacity), calibration.levels
        limits.CELLS.enforce(levels * len(capacity), "waits")
        turns = opening_turns(calibration.capacity, calibration.horizon)
        waits = np.zeros((levels + 1, len(capacity)), dtype=np.int64)
        tested = np.flatnonzero((capacity > 0) & (capacity < UNLIMITED))
        for level in range(1, levels + 1):
            goods, scale = tested[capacity[tested] >= level], calibration.wait_scale(level)
            laplace = noise.draw(wait_stream(level), scale, (1, len(goods)))[0]
            geometric = np.maximum(laplace, -1 - laplace)  # x and −1 − x both give x.
            waits[level, goods] = np.minimum(geometric, calibration.horizon)
        turns[tested] = 1 + waits[np.minimum(capacity[tested], levels), tested]
        return Closings(turns, waits[:levels])
