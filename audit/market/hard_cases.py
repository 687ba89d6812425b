"""Markets that a profile builds to strain its mechanism, as the audited one may never do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts
from privmatch.mechanism.parameters import Parameters


@dataclass(frozen=True, eq=False)
class WorstMarket:
    """Where an overflow is likeliest. It is run with real noise."""

    market: Market
    calibration: Any
    gamma: float
    """The part of γ that its goods may use."""
    most_cells: int = 2 * 10**6
    """Its trials may read this many values in all."""


@dataclass(frozen=True, eq=False)
class SureCase:
    """A small market, with noise inside the bound that the proofs assume: no promise may break."""

    label: str
    market: AnyMarket
    calibration: Any
    noise: Mapping[str, Ints]
    transcription: Callable[..., Any] | None = None
    """The mechanism in plain Python. Stored billboards must for ever decode as it decodes them."""


def all_alike(public: PublicFacts) -> Market:
    """Everyone wants the first good most, then the second, and so on."""
    values = np.linspace(1, 0, len(public.goods), endpoint=False)
    return Market.of(
        [values],
        public.supply,
        counts=public.bidders,
        goods=public.goods,
        bundle_size=public.bundle_size,
    )


def allocating(mechanism: AnyMechanism, public: PublicFacts, parameters: Parameters) -> Parameters:
    """With ε doubled until the reserve leaves half of the first good's supply, if that helps."""
    raised = parameters
    while 2 * (reserve := mechanism.calibrate(public, raised).reserve) > public.supply[0]:
        if raised.epsilon > 10**9:
            return (
                raised if reserve < mechanism.calibrate(public, parameters).reserve else parameters
            )
        raised = replace(raised, epsilon=2 * raised.epsilon)
    return raised
