"""Tell noise that is missing from noise that is only drawn in another way."""

import math
from collections.abc import Sequence
from typing import Any

from privmatch.audit.privacy.exact.shipped.streams import Draw, kind_of_noise
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError, Family
from privmatch.mechanism.noise import UNIFORM


def require_expected_draws(family: Family, billboard: Any, draws: Sequence[Draw]) -> None:
    """The checks find each value of noise by its stream and its row.

    A run that draws it under other names or in other shapes is faulty if it draws too little.
    Otherwise it may well be sound, and the checks cannot tell.
    """
    needs = family.noise_needed(billboard)
    if noiseless := [draw.stream for draw in draws if not draw.scale > 0]:
        raise BrokenPremiseError(f"a run drew no noise for '{min(noiseless)}'")
    strange = {d for d in draws if d.stream not in needs or d.shape[1:] != needs[d.stream].row}
    found = {draw.stream for draw in draws} - {draw.stream for draw in strange}
    unfound = [stream for stream, need in needs.items() if need.values and stream not in found]
    if not unfound:
        return
    for stream in unfound:
        scale = needs[stream].scale
        usable = [
            d for d in draws if d.scale == scale or (d in strange and scale < d.scale < UNIFORM)
        ]
        drawn = sum(math.prod(draw.shape) for draw in usable)
        needed = sum(need.values for need in needs.values() if need.scale == scale)
        if drawn < needed:
            raise BrokenPremiseError(
                f"a run drew too little noise for '{stream}': {drawn:,} {kind_of_noise(scale)}, "
                f"where it needs {needed:,}"
            )
    instead = f" (it drew {min(strange)})" if strange else ""
    raise CannotFollowError(
        f"a run drew enough noise, but not as rows of the stream '{unfound[0]}'{instead}"
    )
