"""μ-Gaussian differential privacy (Dong, Roth and Su, JRSS B 2022).

P and Q are no easier to tell apart than N(μ, 1) and N(0, 1): Φ⁻¹(P(S)) − Φ⁻¹(Q(S)) ≤ μ for every
event S, where Φ is the standard normal distribution function.
"""

from dataclasses import dataclass

import numpy as np

from privmatch.audit.privacy.claims.bins import event_inequalities
from privmatch.audit.privacy.claims.claim import Claim, Inequalities
from privmatch.mechanism.arrays import Floats


@dataclass(frozen=True)
class GaussianClaim(Claim):
    SYMBOL, OPTION, KEY = "μ", "mu", "mu"

    def strength_shown(self, chance: Floats, log_ratio: Floats) -> Floats:
        from scipy.special import ndtri

        likely, unlikely = (
            np.clip(each, 1e-300, 1 - 1e-15) for each in (chance, chance * np.exp(-log_ratio))
        )
        return np.asarray(ndtri(likely) - ndtri(unlikely))

    def inequalities(self, chances: Floats) -> Inequalities:
        """The tangents of the curve."""
        from scipy.special import ndtr

        half = self.value / 2
        cuts = np.linspace(-half - 6, half + 6, 400)
        masses = (ndtr(cuts + half) + ndtr(cuts - half)) / 2
        return event_inequalities(chances, lambda mass: -self.value * np.interp(mass, masses, cuts))

    def limits(self, parameters: Floats) -> Floats:
        return gaussian_delta(self.value, parameters)

    def usual_noise(self) -> tuple[str, float]:
        return "Gaussian", self.value


def gaussian_delta(mu: float, epsilon: Floats) -> Floats:
    """The largest P(S) − e^ε·Q(S) between N(μ, 1) and N(0, 1). ε may be negative."""
    from scipy.special import log_ndtr, ndtr

    if mu == 0:
        return np.asarray(-np.expm1(np.minimum(epsilon, 0)))
    cut = epsilon / mu
    return np.asarray(ndtr(mu / 2 - cut) - np.exp(epsilon + log_ndtr(-mu / 2 - cut)))
