"""Whether `raffle` would do clearly better than the mechanism chosen, from public facts alone.

`match` asks this on every run, so it uses each profile's rough forecast. `plan` simulates.
"""

from typing import NamedTuple

from privmatch.audit.builtin.lookup import MECHANISMS, profile_of
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.raffle.raffle import Raffle

_CLEARLY = 0.05
"""Of the optimum: about the mean error of a forecast."""


class Advice(NamedTuple):
    name: str
    words: str


def better_mechanism(chosen: AnyMechanism, calibration: Calibration) -> Advice | None:
    raffle = MECHANISMS[Raffle.name]
    instead, profile = (
        raffle.calibrate(calibration.public, calibration.parameters),
        profile_of(raffle),
    )
    if chosen.name == raffle.name or not instead.allocates:
        return None
    theirs, ours = profile.forecast(instead), profile_of(chosen).forecast(calibration)
    if calibration.allocates and theirs < ours + _CLEARLY:
        return None
    words = f"--mechanism {raffle.name}, which never overflows and may keep roughly {theirs:.0%}"
    words += " of the optimum"
    if calibration.allocates:
        words += f" on the contested goods, against {chosen.name}'s {ours:.0%}"
    return Advice(raffle.name, words)
