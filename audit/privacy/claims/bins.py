"""Two laws over the same bins of outputs, as an array with P in row 0 and Q in row 1.

Nothing here is a bound: it only decides which true inequalities are tried.
"""

from collections.abc import Callable

import numpy as np

from privmatch.audit.privacy.claims.claim import Inequalities
from privmatch.mechanism.arrays import Floats

LARGEST_LOG = 30.0


def tilted(mass: Floats, log_ratios: Floats) -> Floats:
    """The laws whose average is `mass` and whose log ratios are these, give or take a constant."""
    from scipy.optimize import brentq
    from scipy.special import expit

    log_ratios = log_ratios.clip(-LARGEST_LOG, LARGEST_LOG)
    reach = LARGEST_LOG + 1
    offset = brentq(lambda each: mass @ expit(log_ratios + each) - 0.5, -reach, reach)
    return np.asarray(2 * mass * expit(np.array([1, -1])[:, None] * (log_ratios + offset)))


def log_ratios_of(chances: Floats) -> Floats:
    return np.asarray(np.log(chances[0] / chances[1]))


def gaussian_shift(chances: Floats) -> float:
    """The μ for which N(μ, 1) and N(0, 1) have the same KL divergence, summed over both ways."""
    return float(np.sqrt(((chances[0] - chances[1]) * log_ratios_of(chances)).sum()))


def event_inequalities(chances: Floats, log_slope_at: Callable[[Floats], Floats]) -> Inequalities:
    """P(S) − slope·Q(S) ≤ limit, for each set S of the bins that favour P most.

    The parameter is the log of the slope, which depends on the share of all runs that fall in S.
    """
    order = np.argsort(-log_ratios_of(chances), kind="stable")
    sets = 1.0 * (order.argsort() <= np.arange(len(order) - 1)[:, None])
    log_slopes = log_slope_at(sets @ chances.mean(axis=0)).clip(-LARGEST_LOG, LARGEST_LOG)
    return Inequalities(np.stack([sets, -np.exp(log_slopes)[:, None] * sets], axis=1), log_slopes)
