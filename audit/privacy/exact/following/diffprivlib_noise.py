"""diffprivlib's mechanisms, with their noise drawn from the tape.

Each stand-in replaces one `randomise`, and draws from the law that it documents, at the scale that
the mechanism has worked out. All else is the library's own code: the checks, the sensitivities, the
truncation and folding, and the tools and models above them. The tests compare each law with the
library's real sampler.
"""

import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.following.generator import ReplayGenerator
from privmatch.audit.privacy.exact.following.selection import noisy_maximum
from privmatch.audit.privacy.exact.following.tape import Tape
from privmatch.audit.privacy.exact.laws import (
    Geometric,
    Laplace,
    Normal,
    Options,
    Steps,
    WholeNormal,
)
from privmatch.audit.privacy.exact.sites import calling_site

_STAIRCASE_REACH, _MOST_STAIRS = 700, 10**5


def stand_ins() -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    """Each is called with the tape, the real method, and then that method's arguments."""
    from diffprivlib import mechanisms

    def checking(draw: Callable[[Tape, Any, Any], Any] | None) -> Callable[..., Any]:
        def randomise(tape: Tape, real: Any, mechanism: Any, value: Any = None) -> Any:
            mechanism._check_all(value)
            if not tape.stands_in_for(mechanism._rng) or draw is None:
                return real(mechanism, value)
            if (result := draw(tape, mechanism, value)) is NotImplemented:
                result, name = real(mechanism, value), type(mechanism).__name__
                tape.unknown = f"diffprivlib's {name} mechanism at {calling_site()}"
            return result

        return randomise

    for name, draw in _DRAWS.items():
        yield getattr(mechanisms, name), "randomise", checking(draw)
    yield mechanisms.Snapping, "randomise", checking(None)
    yield mechanisms.Snapping, "_laplace_sampler", _snapped


def _snapped(tape: Tape, real: Any, mechanism: Any, *uniforms: Any) -> Any:
    """Its `randomise` scales, adds and rounds this noise itself."""
    return real(*uniforms) if tape.fixed_seed else ReplayGenerator(tape).laplace()


def _laplace(tape: Tape, mechanism: Any, value: float) -> Any:
    scale = mechanism.sensitivity / (mechanism.epsilon - np.log(1 - mechanism.delta))
    return tape.noised(Laplace(), value, scale)[()]


def _within_domain(tape: Tape, mechanism: Any, value: float) -> Any:
    if mechanism._scale is None:
        mechanism._scale = mechanism._find_scale()
    scale, low, high = map(float, (mechanism._scale, mechanism.lower, mechanism.upper))
    value = float(max(min(value, high), low))
    if scale == 0 or math.isnan(value):
        return tape.noised(Laplace(), value, scale)[()]
    if not (0 < scale < math.inf and low < high):
        return NotImplemented
    return tape.pick(Laplace(value, scale, low, high), 1, value, scale)[0]


def _bounded_noise(tape: Tape, mechanism: Any, value: float) -> Any:
    bound = math.log1p(math.expm1(min(mechanism.epsilon, 700)) / 2 / mechanism.delta)
    scale = mechanism.sensitivity / mechanism.epsilon
    return tape.noised(Laplace(0, 1, -bound, bound), value, scale)[()]


def _geometric(tape: Tape, mechanism: Any, value: int) -> int:
    scale = -1 / mechanism._scale
    return int(tape.noised(Geometric(scale or 1.0), value, int(scale > 0)))


def _gaussian(tape: Tape, mechanism: Any, value: float) -> Any:
    return tape.noised(Normal(), value, mechanism._scale)[()]


def _whole_gaussian(tape: Tape, mechanism: Any, value: int) -> int:
    scale = float(mechanism._scale)
    return int(tape.noised(WholeNormal(scale or 1.0), value, int(scale > 0)))


def _uniform(tape: Tape, mechanism: Any, value: float) -> Any:
    law = Steps((-1.0, 1.0), (0.0,), "uniform noise")
    return tape.noised(law, value, mechanism.sensitivity / mechanism.delta / 2)[()]


def _staircase(tape: Tape, mechanism: Any, value: float) -> Any:
    """In units of the sensitivity, the density falls by e^ε at γ, 1 + γ, 2 + γ and so on."""
    if not 2 <= (stairs := _STAIRCASE_REACH / mechanism.epsilon) <= _MOST_STAIRS:
        return NotImplemented
    steps = np.arange(math.ceil(stairs))
    edges, falls = steps + mechanism.gamma, -mechanism.epsilon * steps
    law = Steps((*-edges[::-1], *edges), (*falls[:0:-1], *falls), "staircase noise")
    return tape.noised(law, value, mechanism.sensitivity)[()]


def _exponential(tape: Tape, mechanism: Any, _: None) -> Any:
    utility, scale = np.array(mechanism.utility, dtype=float), _selection_scale(mechanism)
    if not (scale and np.isfinite(utility.max()) and 0 < np.max(mechanism.measure or 1) < math.inf):
        return NotImplemented
    logs = (utility - utility.max()) / scale
    if (edges := _edges_of_quantile()) is not None:
        # `quantile` picks a gap between two records and then a point in it, and only the point
        # is private. So draw that, and close the gap round it.
        law = Steps(
            tuple(edges.tolist()), tuple(logs.tolist()), "a point by the exponential mechanism"
        )
        edges[:2] = tape.pick(law, 1, None, scale)[0]
        return 0
    with np.errstate(divide="ignore"):
        logs += np.log(mechanism.measure or 1)
    at = int(tape.pick(Options.of(logs, "the exponential mechanism"), 1, utility, scale)[0])
    return mechanism.candidates[at] if mechanism.candidates else at


def _edges_of_quantile() -> Any:
    """The caller's own sorted copy of the records and the bounds, if the caller is `quantile`."""
    frame: Any = sys._getframe()
    while frame.f_globals["__name__"].startswith("privmatch.audit."):
        frame = frame.f_back
    is_quantile = frame.f_globals["__name__"] == "diffprivlib.tools.quantiles"
    return frame.f_locals.get("array") if is_quantile else None


def _permute_and_flip(tape: Tape, mechanism: Any, _: None) -> Any:
    utility, scale = np.array(mechanism.utility, dtype=float), _selection_scale(mechanism)
    if not (scale and np.isfinite(utility.max())):
        return NotImplemented
    at = noisy_maximum(tape, "exponential", utility, scale)
    return mechanism.candidates[at] if mechanism.candidates else at


def _selection_scale(mechanism: Any) -> float:
    return float(mechanism.sensitivity * (2 - mechanism.monotonic) / mechanism.epsilon)


def _categorical(tape: Tape, mechanism: Any, value: str) -> Any:
    labels = list(mechanism._normalising_constant)
    with np.errstate(divide="ignore"):
        logs = np.log([mechanism._get_prob(value, label) for label in labels])
    return labels[tape.pick(Options.of(logs, "the exponential mechanism"), 1, logs)[0]]


def _binary(tape: Tape, mechanism: Any, value: str) -> Any:
    labels = [mechanism.value0, mechanism.value1]
    logs = np.array([0 if label == value else -mechanism.epsilon for label in labels], dtype=float)
    return labels[tape.pick(Options.of(logs, "randomised response"), 1, logs)[0]]


_DRAWS: dict[str, Callable[[Tape, Any, Any], Any]] = {
    "Laplace": _laplace,
    "LaplaceBoundedDomain": _within_domain,
    "LaplaceBoundedNoise": _bounded_noise,
    "Geometric": _geometric,
    "Gaussian": _gaussian,
    "GaussianDiscrete": _whole_gaussian,
    "Uniform": _uniform,
    "Staircase": _staircase,
    "Exponential": _exponential,
    "PermuteAndFlip": _permute_and_flip,
    "ExponentialCategorical": _categorical,
    "Binary": _binary,
    **dict.fromkeys(("Bingham", "Vector"), lambda *_: NotImplemented),
}
