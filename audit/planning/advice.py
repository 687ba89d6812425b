"""Whether `raffle` would do clearly better than the mechanism chosen, from public facts alone.

`match` asks this on every run, so it uses each profile's rough forecast. `plan` simulates.
"""

from typing import NamedTuple

from privmatch.audit.builtin.lookup import MECHANISMS, profile_of
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.raffle.raffle import Raffle

_CLEARLY = 0.05
"""Of the optimum: about the mean error of a forecast."""
POOR_SHARE = 1 / 3
"""A forecast below this gets a warning."""


class Advice(NamedTuple):
    name: str
    words: str


def forecast(mechanism: AnyMechanism, calibration: Calibration) -> float:
    """Roughly the share of the optimum. A good with a copy for everyone limits what can be lost."""
    public, share = calibration.public, profile_of(mechanism).forecast(calibration)
    scarce = [copies for copies in public.supply if copies < public.bidders * public.copies]
    if len(scarce) == len(public.supply):
        return share
    return 1 - (1 - share) * min(sum(scarce) / max(public.bidders * public.bundle_size, 1), 1)


def better_mechanism(chosen: AnyMechanism, calibration: Calibration) -> Advice | None:
    raffle = MECHANISMS[Raffle.name]
    instead = raffle.calibrate(calibration.public, calibration.parameters)
    if chosen.name == raffle.name or not instead.allocates:
        return None
    theirs, ours = forecast(raffle, instead), forecast(chosen, calibration)
    if calibration.allocates and theirs < ours + _CLEARLY:
        return None
    words = f"--mechanism {raffle.name}, which never overflows and may keep roughly {theirs:.0%}"
    words += " of the optimum" + f", against {chosen.name}'s {ours:.0%}" * calibration.allocates
    return Advice(raffle.name, words)
