"""A release's noise is OpenDP's and its tickets the system's, value for value, and enough for ε."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np

from privmatch.audit.builtin.lookup import family_of
from privmatch.audit.privacy.draws import require_expected_draws
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError
from privmatch.audit.release.watch import Watch
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.noise import UNIFORM

_NONE = np.empty(0, dtype=np.int64)


def noise_handed(watch: Watch) -> Ints:
    return np.concatenate([_NONE, *(values.ravel() for _, values in watch.handovers[0].draws)])


def require_noise_from_opendp(watch: Watch) -> None:
    """At each scale, the mechanism gets what OpenDP returned: each value once, and in order."""
    if watch.drew_seeded_noise:
        raise BrokenPremiseError(
            "a release without --seed drew from the seeded generator, so whoever learns the seed "
            "can subtract the noise"
        )
    if watch.drew_on_other_threads:
        raise CannotFollowError("randomness was drawn on another thread, which is not watched")
    draws = watch.handovers[0].draws
    if not watch.sampled and noise_handed(watch).size:
        raise CannotFollowError("the noise does not come from OpenDP, so its source is unknown")
    for scale in sorted({draw.scale for draw, values in draws if values.size}):
        handed, sampled = (
            np.concatenate([_NONE, *(v.ravel() for s, v in each if math.isclose(s, scale))])
            for each in ([(draw.scale, values) for draw, values in draws], watch.sampled)
        )
        if scale == UNIFORM and not np.array_equal(handed, sampled[: len(handed)]):
            raise BrokenPremiseError("the draw's tickets are not the bytes that `os.urandom` gave")
        if not sampled.size:
            raise BrokenPremiseError(
                f"the run asked for noise of scale {scale:.6g}, and OpenDP drew no Laplace noise "
                "of that scale"
            )
        if np.array_equal(handed, sampled[: len(handed)]):
            continue
        if Counter(np.abs(handed).tolist()) <= Counter(np.abs(sampled).tolist()):
            raise CannotFollowError("OpenDP's noise reaches the mechanism in another order or sign")
        raise BrokenPremiseError(
            f"noise of scale {scale:.6g} was changed or reused on its way from OpenDP"
        )


def require_enough_noise(watch: Watch, epsilon: float) -> Fraction:
    """The proof's bound on ε, for the draws that this run made."""
    handover, family = watch.handovers[0], family_of(watch.mechanism)
    draws = [draw for draw, _ in handover.draws]
    require_expected_draws(family, handover.outcome.billboard, draws)
    proven = family.proven(handover.calibration, draws)
    if proven > Fraction(epsilon):
        raise BrokenPremiseError(
            f"the noise that a release drew proves only ε = {float(proven):.6g}, "
            f"where --epsilon was {epsilon:g}"
        )
    return proven
