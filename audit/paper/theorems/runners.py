"""Ways to run an auction: as it ships, and the broken ones that false neighbours use."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.interface import Coins, Outcome
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket
from privmatch.mechanism.noise import NoiseSource

Runner = Callable[
    [Auction, AnyMarket, AuctionCalibration, Coins, NoiseSource], Outcome[AuctionBillboard]
]


def recalibrated(change: Callable[[AuctionCalibration], AuctionCalibration]) -> Runner:
    """The shipping auction, on constants other than those that its premises were checked on."""
    return lambda auction, market, calibration, coins, noise: auction.run(
        market, change(calibration), coins, noise
    )


as_shipped = recalibrated(lambda calibration: calibration)
one_round = recalibrated(lambda calibration: replace(calibration, rounds=1))
halting_on_supply = recalibrated(
    lambda sound: replace(sound, halting_target=sound.parameters.rho * sum(sound.public.supply))
)


def with_reserve(reserve_for: Callable[[int], int]) -> Runner:
    """`reserve_for(E)` copies are held back in place of 2E + 1."""

    def change(sound: AuctionCalibration) -> AuctionCalibration:
        freed = sound.reserve - reserve_for(sound.error_bound)
        capacity = tuple(offered and offered + freed for offered in sound.capacity)
        return replace(sound, reserve=sound.reserve - freed, capacity=capacity)

    return recalibrated(change)


def blind_lottery(
    auction: Auction,
    market: AnyMarket,
    calibration: AuctionCalibration,
    coins: Coins,
    noise: NoiseSource,
) -> Outcome[AuctionBillboard]:
    """Deal out every copy that someone has room for, and publish counts of 0."""
    public = market.public
    places = public.bidders * public.bundle_size
    copies = np.repeat(np.arange(len(public.supply)), public.supply)
    deck = np.append(copies, np.full(max(places - len(copies), 0), NO_GOOD))
    dealt = np.random.default_rng(coins.seed).permutation(deck)[:places]
    silent = AuctionBillboard(calibration, np.empty((0, 3), dtype=np.int64), (0,))
    return Outcome(silent, dealt.reshape(public.bidders, public.bundle_size))
