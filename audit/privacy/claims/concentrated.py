"""ρ-zero-concentrated differential privacy (Bun and Steinke, TCC 2016).

The Rényi divergence of each order α > 1 is at most ρα. That is, E_Q[(P/Q)^α] ≤ e^((α − 1)αρ).
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from privmatch.audit.privacy.claims.bins import LARGEST_LOG, gaussian_shift, log_ratios_of, tilted
from privmatch.audit.privacy.claims.claim import Claim, Inequalities
from privmatch.mechanism.arrays import Floats

_ORDERS = 1 + 2.0 ** np.arange(-8, 12.5, 0.5)
"""Each order gives a true bound, so a finite list only loses a little power."""
_ORDERS_OF_INEQUALITIES = _ORDERS[6::3]


@dataclass(frozen=True)
class ConcentratedClaim(Claim):
    SYMBOL, OPTION, KEY = "ρ", "zcdp", "rho"

    @property
    def strength(self) -> float:
        """The μ of Gaussian noise with this ρ."""
        return math.sqrt(2 * self.value)

    def at_strength(self, strength: float) -> Self:
        return replace(self, value=strength**2 / 2)

    def strength_shown(self, chance: Floats, log_ratio: Floats) -> Floats:
        """To report only whether the event occurred cannot raise a divergence, either way round."""
        likely, unlikely = (
            np.clip(each, 1e-300, 1 - 1e-15)[..., None]
            for each in (chance, chance * np.exp(-log_ratio))
        )
        moments = [
            np.logaddexp(
                _ORDERS * np.log(p) + (1 - _ORDERS) * np.log(q),
                _ORDERS * np.log1p(-p) + (1 - _ORDERS) * np.log1p(-q),
            )
            for p, q in ((likely, unlikely), (unlikely, likely))
        ]
        rho = (np.maximum(*moments) / ((_ORDERS - 1) * _ORDERS)).max(axis=-1)
        return np.asarray(np.sign(log_ratio) * np.sqrt(2 * rho.clip(0)))

    def inequalities(self, chances: Floats) -> Inequalities:
        """α·E_P[r^(α − 1)] − (α − 1)·E_Q[r^α] ≤ E_Q[(P/Q)^α] for any r > 0; the parameter is α.

        The left side is the tangent at r of the convex x^α, taken at x = P/Q. It is tight when r is
        the true ratio, so r is the ratio of `chances`, shrunk until it about meets the claim.
        """
        meets = min(self.strength / max(gaussian_shift(chances), 1e-9), 1)
        weights, orders = [], []
        for shrink in (meets, (1 + meets) / 2):
            log_r = log_ratios_of(tilted(chances.mean(axis=0), shrink * log_ratios_of(chances)))
            for order in _ORDERS_OF_INEQUALITIES:
                if (order - 1) * max(np.abs(log_r).max(), order * self.value) > LARGEST_LOG:
                    break
                for sign in (1, -1):  # With P and Q exchanged, the rows are too.
                    r = np.exp(sign * log_r)
                    weights.append([order * r ** (order - 1), (1 - order) * r**order][::sign])
                    orders.append(order)
        return Inequalities(np.reshape(weights, (-1, *chances.shape)), np.array(orders))

    def limits(self, parameters: Floats) -> Floats:
        """The cap is far above any weight, so the inequality holds there too."""
        return np.asarray(np.exp(((parameters - 1) * parameters * self.value).clip(max=600)))

    def usual_noise(self) -> tuple[str, float]:
        return "Gaussian", self.strength
