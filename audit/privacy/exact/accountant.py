"""Add up the terms of a transcript, in the claim's own currency.

Where losses simply add, they are added: the largest losses for a pure ε, Rényi divergences for ρ,
and the squared moves of normal noise. Anything else is composed by dp-accounting, as a distribution
of the privacy loss log P/Q on a grid. The grid is refined until it decides the claim.
"""

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.gaussian import gaussian_delta
from privmatch.audit.privacy.exact.laws import Normal
from privmatch.audit.privacy.exact.terms import (
    FEWEST_CELLS,
    Term,
    cached_if,
    cells,
    least_mu,
    renyi_by_order,
)
from privmatch.mechanism.arrays import Floats

Terms = Mapping[Term, int]
"""Each with the number of values that it stands for."""
_Counted = frozenset[tuple[Term, int]]

_ROUNDING, _GRID_ERROR = 1e-6, 1e-4
"""A loss that is no more than this share above the claim is the claim: it is exactly tight."""
_RESOLUTIONS = (100, 1_000, 16_000)
"""Grid points within the loss's root mean square."""
_DECISIVE = 8
"""Grid steps from the claim at which a finer grid could not change the verdict."""
_MOST_CELLS, _LEAST_CHANCE, _TRUNCATED = 1_001, 1e-9, 1e-17
LEAST_DELTA = 1e-13
"""Composition is by Fourier transform, whose rounding hides chances that are much smaller."""
_GRID_LIMIT = 1e4
"""A loss beyond this gives the input away, for all that floating point can tell."""


def loss(claim: Claim, terms: Terms, *, precise: bool = False) -> float:
    """The least ε at the claim's δ, μ or ρ. Far from the claim it is rough, unless `precise`."""
    counted = _merged(terms)
    if not counted:
        return 0.0
    for resolution in _RESOLUTIONS[-1 if precise else 0 :]:
        value, error = _loss(counted, claim.KEY, claim.delta, resolution)
        if abs(value - claim.value) > _DECISIVE * claim.value / resolution:
            break
    if math.isnan(value):
        return math.inf
    return claim.value if claim.value < value <= claim.value * (1 + error) else value


def needs_grid(epsilon: float, terms: Terms) -> bool:
    """Whether this ε rests on the grid. Below `LEAST_DELTA`, `loss` is then too low."""
    counted = _merged(terms)
    if _gaussian_alone(counted) is not None:
        return False
    largest = max(_given_away(counted, side, _RESOLUTIONS[0])[1] for side in _sides(counted))
    return largest > epsilon * (1 + _ROUNDING)


def delta_at(epsilon: float, terms: Terms) -> float:
    """The least δ at this ε."""
    counted, resolution = _merged(terms), _RESOLUTIONS[-1]
    if (mu := _gaussian_alone(counted)) is not None:
        return max(float(gaussian_delta(mu, np.array(epsilon))), 0.0)
    deltas = []
    for side in _sides(counted):
        chance, largest = _given_away(counted, side, resolution)
        if largest > epsilon * (1 + _ROUNDING):
            chance = _composed(counted, side, resolution).get_delta_for_epsilon(epsilon)
        deltas.append(min(float(chance), 1.0))
    return max(deltas)


def _merged(terms: Terms) -> _Counted:
    """Moves against normal noise add up as the sides of a box do to its diagonal."""
    merged, squares = dict[Term, int](), 0.0
    for term, count in terms.items():
        if (move := term.gaussian_move) is None or term.first.IS_WHOLE:
            merged[term] = count
        else:
            squares += count * move * move
    if squares:
        merged[Term(Normal(), Normal(), min(math.sqrt(squares), 1e150))] = 1
    return frozenset(merged.items())


def _gaussian_alone(counted: _Counted) -> float | None:
    moves = [None if term.first.IS_WHOLE else term.gaussian_move for term, _ in counted]
    return None if None in moves else sum(filter(None, moves))


@cached_if(lambda counted: all(term.is_small for term, _ in counted) and len(counted) < 100)
def _loss(counted: _Counted, kind: str, delta: float, resolution: int) -> tuple[float, float]:
    """The value, and the share by which it may be too high."""
    if kind == "rho":
        total = sum(n * renyi_by_order(term, _cell_count(resolution)) for term, n in counted)
        return float(np.max(total)), _ROUNDING
    if kind == "epsilon" and not delta:
        return math.fsum(count * term.largest_loss() for term, count in counted), _ROUNDING
    if (mu := _gaussian_alone(counted)) is not None:
        return mu if kind == "mu" else _gaussian_epsilon(mu, delta), _ROUNDING
    values, delta = [], delta * (1 + _ROUNDING)
    for side in _sides(counted):
        chance, largest = _given_away(counted, side, resolution)
        if chance > delta:
            return math.inf, 0.0
        composed = _composed(counted, side, resolution)
        if kind == "mu":
            values.append(_mu_on_grid(composed, largest))
        else:
            values.append(min(largest, composed.get_epsilon_for_delta(max(delta, LEAST_DELTA))))
    if kind == "mu":  # It is at least each term's own, and those compose as normal noise does.
        alone = [(least_mu(term, _cell_count(resolution)), count) for term, count in counted]
        most = math.sqrt(sum(count * mu * mu for mu, count in alone))
        return min(max(*values, *(mu for mu, _ in alone)), most), _GRID_ERROR
    return max(*values, 0.0), _GRID_ERROR


def _gaussian_epsilon(mu: float, delta: float) -> float:
    from scipy.optimize import brentq

    def excess(epsilon: float) -> float:
        return float(gaussian_delta(mu, np.array(epsilon))) - delta

    most = mu * (mu / 2 + math.sqrt(-2 * math.log(delta)))
    if mu > _GRID_LIMIT or excess(0) <= 0:
        return most if mu > _GRID_LIMIT else 0.0
    return float(brentq(excess, 0, most, xtol=1e-14 * most))


def _sides(counted: _Counted) -> tuple[int, ...]:
    return (0,) if all(term.is_symmetric for term, _ in counted) else (0, 1)


def _cell_count(resolution: int) -> int:
    return min(max(resolution // 4, FEWEST_CELLS), _MOST_CELLS)


def _losses(
    counted: _Counted, side: int, resolution: int
) -> Iterator[tuple[Floats, Floats, float, int]]:
    """For each term: its finite losses, their chances, the chance of an infinite one, its count."""
    for term, count in sorted(counted, key=lambda each: (each[0].move, each[1])):
        ours, theirs = cells(term, _cell_count(resolution))[:: 1 - 2 * side]
        chances = np.exp(ours)
        losses, chances = (ours - theirs)[chances > 0], chances[chances > 0]
        finite = losses < _GRID_LIMIT
        yield losses[finite], chances[finite], min(chances[~finite].sum(), 1), count


def _given_away(counted: _Counted, side: int, resolution: int) -> tuple[float, float]:
    """The chance of an infinite loss, and the largest loss otherwise."""
    log_hidden = largest = 0.0
    for losses, _, infinite, count in _losses(counted, side, resolution):
        log_hidden += count * math.log1p(-infinite) if infinite < 1 else -math.inf
        largest += count * losses.max(initial=0)
    return -math.expm1(log_hidden), float(largest)


def _composed(counted: _Counted, side: int, resolution: int) -> Any:
    """Each loss is shared between the grid points beside it, keeping its chance under P and Q.

    Merging the two again gives the loss back, so that can only raise δ. So does moving the rarest
    high losses to infinity, up to a chance of `_TRUNCATED` at each step.
    """
    from dp_accounting.pld.pld_pmf import DensePLDPmf

    parts = []
    for losses, chances, infinite, count in _losses(counted, side, resolution):
        rare = chances < 1e-6 * _TRUNCATED
        infinite += chances[rare].sum()
        parts.append((losses[~rare].clip(-300), chances[~rare], infinite, count))
    size = math.sqrt(sum(count * chances @ losses**2 for losses, chances, _, count in parts))
    widest = max(np.abs(losses).max(initial=0) for losses, *_ in parts)
    step = max(size, widest / 16, 1e-12) / resolution
    grids = []
    for losses, chances, infinite, count in parts:
        below = np.floor(losses / step).astype(np.int64)
        raised = chances * (np.expm1(below * step - losses) / math.expm1(-step)).clip(0, 1)
        first = int(below.min(initial=0))
        length = below.max(initial=0) - first + 2
        masses = np.bincount(below - first, chances - raised, length)
        masses = masses + np.bincount(below - first + 1, raised, length)
        grid = DensePLDPmf(step, first, masses.astype(float), infinite, True)
        grids.append(grid.self_compose(count, _TRUNCATED) if count > 1 and len(losses) else grid)
    return reduce(lambda one, other: one.compose(other, _TRUNCATED), grids)


def _mu_on_grid(composed: Any, largest: float) -> float:
    """δ(ε) = P(S) − e^ε·Q(S) for the best event S, so two near values of ε give P(S) and Q(S)."""
    from scipy.special import ndtri

    last = min(largest, composed.get_epsilon_for_delta(_LEAST_CHANCE), 50)
    if last <= 0:
        return 0.0
    epsilons = np.linspace(0, last, 2_000)
    deltas = composed.get_delta_for_epsilon(epsilons)
    unlikely = -np.diff(deltas) / np.diff(np.exp(epsilons))
    likely = deltas[1:] + np.exp(epsilons[1:]) * unlikely
    resolved = (unlikely > _LEAST_CHANCE) & (likely < 1 - _LEAST_CHANCE) & (likely > unlikely)
    if not resolved.any() and deltas[0] > 0.5:  # Neither error is large enough to show.
        return math.inf
    return float((ndtri(likely[resolved]) - ndtri(unlikely[resolved])).max(initial=0))
