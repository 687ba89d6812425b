"""What a mechanism would need in order to allocate, from public parameters alone."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

from privmatch.mechanism.interface import AnyMechanism, Calibration

_EPSILONS = [float(f"{digits}e{power}") for power in range(-7, 11) for digits in range(10, 100)]


@dataclass(frozen=True)
class Shortfall:
    supply_needed: int
    """The least supply of a good at which any of it is on offer."""
    epsilon_needed: float | None
    """The least ε, to two digits, at which some good is on offer at the present supplies."""
    reason: str


def shortfall(mechanism: AnyMechanism, calibration: Calibration) -> Shortfall:
    """Explain a `calibration` that allocates nothing."""
    public, parameters = calibration.public, calibration.parameters
    if not public.bidders:
        return Shortfall(0, None, "the market has no bidders")

    def allocates_at_supply(supply: int) -> bool:
        larger = replace(public, supply=(supply,) * len(public.supply))
        return bool(mechanism.calibrate(larger, parameters).allocates)

    def allocates_at_epsilon(epsilon: float) -> bool:
        return bool(mechanism.calibrate(public, replace(parameters, epsilon=epsilon)).allocates)

    plenty = public.bidders * public.copies
    supply = bisect_left(range(plenty), True, key=allocates_at_supply)
    larger = [epsilon for epsilon in _EPSILONS if epsilon > parameters.epsilon]
    epsilon = [*larger, None][bisect_left(larger, True, key=allocates_at_epsilon)]
    needs = f"a supply of at least {supply:,}"
    if supply == plenty:
        needs += f" (a copy for everyone; more bidders would need over {calibration.reserve:,})"
    if epsilon is not None:
        needs += f", or ε of at least {_plain(epsilon)}"
    reason = (
        f"{mechanism.name} holds back {calibration.reserve:,} copies of each good at "
        f"ε = {parameters.epsilon:g}, and the largest supply is {max(public.supply):,}; "
        f"to allocate anything it needs {needs}"
    )
    return Shortfall(supply, epsilon, reason)


def _plain(number: float) -> str:
    return f"{math.ceil(number):,}" if number >= 10 else f"{number:g}"
