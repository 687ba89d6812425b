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
    """Run a mechanism once, to make a real allocation. This is `privmatch match`.

    Each call spends the privacy budget ε again: the losses of two runs on the same bidders add up.

    Args:
        market: The `Market` or `BundleMarket` to allocate.
        mechanism: The mechanism to run, such as `Posted()` or `Raffle()`.
        parameters: Its settings, including ε; by default `Parameters()`.
        seed: Makes the run repeatable, for tests. With a seed the result is not private; without
            one the noise comes from a secure source.

    Returns:
        An object whose `billboard` is the mechanism's noisy public record, which anyone may see.
        Entry i of each other attribute is for bidder i alone. `allocation` has a row for each
        bidder of indices of goods, padded with −1. `positions` gives the place, from 0, at which
        each bidder took her turns. `invited` says under `Raffle` whether its secret draw invited
        her, and is otherwise None.

    Raises:
        InputError: The supplies are too small for the mechanism to offer any copy, it does not
            serve this kind of market, or it cannot be `truthful` as asked. These are decided from
            public facts before any noise is drawn, so they spend no ε.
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
