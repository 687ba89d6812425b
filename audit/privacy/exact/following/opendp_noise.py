"""OpenDP's measurements, with their noise drawn from the tape.

A chain runs as one piece in Rust. But each object records how it was built, for OpenDP's own
serialisation, so the chain can be taken apart: its transformations and post-processing run as they
are, and only the last step, which adds the noise, is replaced.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.following.selection import noisy_maximum
from privmatch.audit.privacy.exact.following.tape import Tape
from privmatch.audit.privacy.exact.laws import Geometric, Laplace, Normal, Options, WholeNormal
from privmatch.audit.privacy.exact.sites import calling_site

_RESTATED = (
    *("make_approximate", "make_fix_delta", "make_fixed_approxDP_to_approxDP"),
    *("make_population_amplification", "make_pureDP_to_zCDP", "make_zCDP_to_approxDP"),
)
"""These change what is claimed of a measurement, and not what it does."""
_INTERACTIVE = ("make_adaptive_composition", "make_sequential_composition")
_THRESHOLDED = ("make_laplace_threshold", "make_gaussian_threshold", "make_noise_threshold")
_DATA = "_replayed_data"
_COARSEST_GRID = -40
"""OpenDP's noise on floats is a multiple of 2ᵏ. Up to this k it is taken to be continuous."""


def stand_ins() -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    """Each is called with the tape, the real method, and then that method's arguments."""
    from opendp.mod import Measurement, Queryable

    for name in ("__call__", "invoke"):
        yield Measurement, name, lambda tape, _, measurement, arg: _release(tape, measurement, arg)
    yield Queryable, "__call__", _query


def _query(tape: Tape, real: Any, queryable: Any, query: Any) -> Any:
    """The real answer is not used, but asking for it spends the compositor's budget."""
    answer = real(queryable, query)
    return _release(tape, query, getattr(queryable, _DATA)) if hasattr(queryable, _DATA) else answer


def _release(tape: Tape, measurement: Any, data: Any) -> Any:
    from opendp.core import measurement_invoke

    name, given = _construction(measurement)
    if name == "make_chain_mt":
        return _release(tape, given["measurement1"], given["transformation0"](data))
    if name == "make_chain_pm":
        function = given["postprocess1"]
        function = _construction(function)[1].get("function", function)
        return function(_release(tape, given["measurement0"], data))
    if name in ("make_composition", "make_basic_composition"):
        return [_release(tape, each, data) for each in given["measurements"]]
    if name in _RESTATED:
        return _release(tape, given["measurement"], data)
    if name == "make_user_measurement":
        return given["function"](data)
    real = measurement_invoke(measurement, data)  # It checks the data, and shows the result's type.
    if name in _INTERACTIVE:
        setattr(real, _DATA, data)
        return real
    is_pure = "MaxDivergence" in str(measurement.output_measure)
    is_laplace = is_pure if "noise" in str(name) else "gaussian" not in str(name)
    is_fine = given.get("k") is None or given["k"] <= _COARSEST_GRID
    if name in ("make_laplace", "make_geometric", "make_gaussian", "make_noise") and is_fine:
        kind = np.asarray(real).dtype
        noisy = _noised(tape, is_laplace, kind.kind != "f", data, given)
        return noisy.astype(kind) if isinstance(real, np.ndarray) else noisy.tolist()
    if name in _THRESHOLDED and is_fine:
        is_whole = "f" not in str(measurement.input_carrier_type).rpartition(",")[2]
        keys, least = tape.all_keys(data), given["threshold"]
        noisy = _noised(tape, is_laplace, is_whole, [data.get(key, 0) for key in keys], given)
        return {
            key: value
            for key, value in zip(keys, noisy.tolist(), strict=True)
            if key in data and (value >= least if least >= 0 else value <= least)
        }
    if (
        name in ("make_noisy_max", "make_report_noisy_max_gumbel")
        and given["scale"]
        and np.isfinite(data).all()
    ):
        sign = -1 if given.get("negate") or given.get("optimize") == "min" else 1
        noise = "exponential" if is_pure else "gumbel"
        return noisy_maximum(tape, noise, sign * np.array(data, dtype=float), given["scale"])
    if name in ("make_randomized_response", "make_randomized_response_bool"):
        return _response(tape, list(given.get("categories", (False, True))), data, given["prob"])
    tape.unknown = f"OpenDP's {name or 'measurement'} at {calling_site()}"
    return real


def _construction(built: Any) -> tuple[str | None, dict[str, Any]]:
    record = getattr(built, "__opendp_dict__", {})
    return record.get("__function__"), record.get("__kwargs__", {})


def _noised(tape: Tape, is_laplace: bool, is_whole: bool, data: Any, given: dict[str, Any]) -> Any:
    scale = float(given["scale"])
    if is_whole:
        law = (Geometric if is_laplace else WholeNormal)(scale or 1.0)
        noisy = tape.noised(law, np.array(data, dtype=np.int64), int(scale > 0))
    else:
        noisy = tape.noised(Laplace() if is_laplace else Normal(), np.array(data, float), scale)
    return np.clip(noisy, *given["bounds"]) if given.get("bounds") else noisy


def _response(tape: Tape, labels: list[Any], truth: Any, chance: float) -> Any:
    """A value that is no label gets any of them."""
    lie = math.log((1 - chance) / (len(labels) - 1)) if chance < 1 else -math.inf
    logs = np.array([math.log(chance) if label == truth else lie for label in labels])
    logs = logs if truth in labels else np.zeros(len(labels))
    return labels[tape.pick(Options.of(logs, "randomised response"), 1, logs)[0]]
