"""(ε, δ)-differential privacy: P(S) ≤ e^ε·Q(S) + δ for every event S."""

from dataclasses import dataclass

import numpy as np

from privmatch.audit.confidence import epsilon_lower_bound
from privmatch.audit.privacy.claims.bins import event_inequalities
from privmatch.audit.privacy.claims.claim import Claim, Inequalities
from privmatch.audit.privacy.claims.gaussian import gaussian_delta
from privmatch.mechanism.arrays import Floats

_TINY = 1e-9


@dataclass(frozen=True)
class EpsilonClaim(Claim):
    SYMBOL, OPTION, KEY, IS_CURVE = "ε", "epsilon", "epsilon", False

    def strength_shown(self, chance: Floats, log_ratio: Floats) -> Floats:
        return np.asarray(log_ratio + np.log((1 - self.delta / chance).clip(_TINY)))

    def lower_bound(
        self, hits: tuple[int, int], runs: tuple[int, int], error_rate: float, coin: float
    ) -> float:
        """Only the ratio matters, and one interval bounds that."""
        return epsilon_lower_bound(*hits, sum(runs), error_rate, delta=self.delta, coin=coin)

    def inequalities(self, chances: Floats) -> Inequalities:
        """The curve has two straight pieces. The flatter is the claim for S's complement."""
        return event_inequalities(chances, lambda mass: self.value * np.sign((0.5 - mass).round(9)))

    def limits(self, parameters: Floats) -> Floats:
        """The largest P(S) − slope·Q(S).

        Every (ε, δ)-private pair can be simulated from one with four outputs (Kairouz, Oh and
        Viswanath, ICML 2015), so that one attains it. With probability δ it gives the input away,
        and otherwise it tells the truth with odds of e^ε.
        """
        from scipy.special import expit

        truth, lie, slopes = expit(self.value), expit(-self.value), np.exp(parameters)
        excess = (truth - slopes * lie).clip(0) + (lie - slopes * truth).clip(0)
        return np.asarray(self.delta + (1 - self.delta) * excess)

    def usual_noise(self) -> tuple[str, float]:
        if not self.delta:
            return "Laplace", self.value
        low, high = 0.0, self.value + 20
        for _ in range(80):
            middle = (low + high) / 2
            private = gaussian_delta(middle, np.array(self.value)) <= self.delta
            low, high = (middle, high) if private else (low, middle)
        return "Gaussian", low
