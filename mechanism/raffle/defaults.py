"""How ε is divided between the draw and the tests, from public parameters alone.

Inviting more bidders leaves less steep tests, which close goods with more copies unsold. Of the
pairs that spend ε exactly, the one with the best forecast is taken. Privacy and feasibility hold
whichever that is.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.noise import TICKETS
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.calibration import RaffleCalibration
from privmatch.mechanism.raffle.forecast import forecast_share
from privmatch.mechanism.sale.choice import TICKS
from privmatch.mechanism.sale.passes import TIE_SPREAD, falling_shares

PASSES = (1, 2, 4, 8, 16)
LEAST_STEEPNESS = 1 / 16
"""For a whole bundle. Less would invite under 7% more bidders, and need many more waits drawn."""
CHANCE_OF_CLOSING_FAR_OFF = 1e-4
"""That a good with many copies left closes at some turn of the sale."""
_ROUNDING = 1e-10
"""Taken off the steepness. It is far more than floating point moves a ratio of two chances."""
_STEPS = 96


@lru_cache(maxsize=64)
def default_calibration(
    name: str, public: PublicFacts, parameters: Parameters
) -> RaffleCalibration:
    tickets = _winning_tickets(public, parameters.epsilon)
    passes = PASSES[:1] if parameters.truthful else PASSES
    steepness = _steepness(public, parameters, tickets)
    shares = forecast_share(public, tickets / TICKETS, steepness, np.array(passes)[:, None])
    row, column = np.unravel_index(shares.argmax(), shares.shape)
    return calibration_with(name, public, parameters, int(tickets[column]), passes[row])


def calibration_with(
    name: str, public: PublicFacts, parameters: Parameters, winning_tickets: int, passes: int
) -> RaffleCalibration:
    """The steepest tests that ε allows beside this draw."""
    reserve, everyone = public.copies - 1, max(public.bidders, 1) * public.copies
    return RaffleCalibration(
        name,
        public,
        parameters,
        winning_tickets,
        steepness=float(_steepness(public, parameters, winning_tickets)),
        least_chance=_least_chance(public),
        prices=tuple(round(TICKS * share / public.bundle_size) for share in falling_shares(passes)),
        spread=round(TICKS * TIE_SPREAD),
        reserve=reserve,
        capacity=tuple(UNLIMITED if s >= everyone else max(s - reserve, 0) for s in public.supply),
    )


def _steepness(public: PublicFacts, parameters: Parameters, tickets: ArrayLike) -> Floats:
    """The a for which ε = ln(1 + q·e^(aB)/(1 − q)), or less where more would change no test."""
    winning = np.asarray(tickets, dtype=float)
    allowed = _log_expm1(parameters.epsilon) + np.log((TICKETS - winning) / winning)
    steepest = -math.log(_least_chance(public))
    return np.asarray(np.minimum(allowed / public.bundle_size, steepest) - _ROUNDING)


def _winning_tickets(public: PublicFacts, epsilon: float) -> Floats:
    """The draws to choose from: q/(1 − q) = (e^ε − 1)/e^(aB), for a range of aB."""
    steepest = -math.log(_least_chance(public)) * public.bundle_size
    log_odds = _log_expm1(epsilon) - np.geomspace(LEAST_STEEPNESS, steepest, _STEPS)
    chances = np.exp(-np.logaddexp(0, -log_odds))
    return np.asarray(np.clip(np.floor(chances * TICKETS), 1, TICKETS - 1))


def _least_chance(public: PublicFacts) -> float:
    return CHANCE_OF_CLOSING_FAR_OFF / (max(public.bidders, 1) * max(PASSES))


def _log_expm1(epsilon: float) -> float:
    return epsilon + math.log(-math.expm1(-epsilon))
