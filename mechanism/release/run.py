"""Allocate for real."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.mechanism.arrays import Bools, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism, Coins, can_be_truthful
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.noise import SecureNoise, SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.shortfall import shortfall


@dataclass(frozen=True, eq=False)
class Release:
    """Publish the billboard. Row i of the others goes to bidder i alone."""

    billboard: Any
    positions: Ints
    allocation: Ints
    """Bidders × bundle size: indices of goods, padded with −1."""
    invited: Bools | None = None
    """Under `raffle`, whether the secret draw invited her."""


def allocate(
    market: AnyMarket,
    mechanism: AnyMechanism,
    parameters: Parameters | None = None,
    *,
    seed: int | None = None,
) -> Release:
    """Run `mechanism` once, which spends ε. With a `seed` the result is not private.

    Supplies that are too small raise `InputError`, from public parameters and before any noise.
    """
    public, parameters = market.public, parameters or Parameters()
    if parameters.truthful and not can_be_truthful(mechanism):
        raise InputError(
            f"a bidder can gain by lying to {mechanism.name}; "
            "use --mechanism raffle, or drop --truthful"
        )
    calibration = mechanism.calibrate(public, parameters)
    if not calibration.allocates and public.bidders and any(public.supply):
        reason = shortfall(mechanism, calibration).reason
        raise InputError(f"the supplies are too small, and no ε was spent: {reason}")
    for_coins, for_noise = np.random.SeedSequence(seed).spawn(2)
    coins = Coins.toss(public.bidders, np.random.default_rng(for_coins))
    noise = SecureNoise() if seed is None else SeededNoise(for_noise)
    outcome = mechanism.run(market, calibration, coins, noise)
    return Release(outcome.billboard, coins.positions, outcome.allocation, outcome.invited)
